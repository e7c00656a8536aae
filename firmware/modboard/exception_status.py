"""Function 7's eight bits, taken from the map."""

if False:  # for the type checker
    from collections.abc import Callable

    from modbus.model.table import Table


def mapped_status(table: "Table", address: int) -> "Callable[[], int]":
    """Eight bits from `address` on, or the low byte of the register there."""
    count = 8 if table.bits else 1
    table.require(address, count)
    return lambda: table.read_bytes(address, count)[-1]
