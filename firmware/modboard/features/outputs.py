"""Coils on pins."""

from modbus.model.hooks import APPLY

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    keys.tie("coils", "pin", keys.Pin(), "output", excludes="count", check=_off_unless_told)
    keys.entry("coils", "invert", keys.Boolean(), needs="pin")


def _off_unless_told(review: "Review", entry: "Entry") -> None:
    entry.keys.setdefault("failsafe", "off")


def ram(review: "Review") -> int:
    return 60 * len(list(review.entries("pin", "coils")))


def start(device: "Device", setup: "Setup") -> None:
    """Each starts at the value that the table holds by now: the configured or the saved one."""
    for entry in setup.entries("pin", "coils"):
        table, address, invert = entry.table, entry.address, int(entry.get("invert", False))
        pin = setup.output_pin(entry["pin"], table.peek(address) ^ invert)
        table.add_hook(APPLY, address, 1, _Output(table, address, pin, invert).apply)


class _Output:
    """Not a closure: calling one with this many variables allocates, and going safe must not."""

    def __init__(self, table: "Table", address: int, pin: "Any", invert: int) -> None:
        self._table = table
        self._address = address
        self._pin = pin
        self._invert = invert

    def apply(self, address: int, count: int, writer: int) -> None:
        self._pin.value(self._table.peek(self._address) ^ self._invert)
