"""Coils and discrete inputs on pins. Each `sample` and `apply` is a table hook."""

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table


class Output:
    def __init__(self, table: "Table", address: int, pin: "Any", invert: bool) -> None:
        self._table = table
        self._address = address
        self._pin = pin
        self._invert = int(invert)

    def apply(self, address: int, count: int, detail: object) -> None:
        self._pin.value(self._table.peek(self._address) ^ self._invert)


class Input:
    """`pin` is a pin, or anything else with a `value()`."""

    def __init__(self, table: "Table", address: int, pin: "Any", invert: bool) -> None:
        self._table = table
        self._address = address
        self._pin = pin
        self._invert = int(invert)

    def sample(self, address: int, count: int, detail: object) -> None:
        table = self._table
        level = b"\x01" if self._pin.value() ^ self._invert else b"\x00"
        table.put(self._address, 1, level, 0)
