"""A value that comes from a sensor, a formula or another device, and so is good or lost."""

from ..core.errors import DEVICE_FAILURE, ModbusException
from .hooks import LOCAL, ON_READ, QUALITY, STATUS

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data
    from .values import Value

LOST = [True]  # what a QUALITY hook gives


class Reading:
    """It is lost until its first update. `on_lost` is "hold", "refuse", or what it then holds.

    reading = Reading(value, on_lost="refuse")
    reading.update(21.5)
    """

    good = False
    _substitute: "bytes | None" = None

    def __init__(self, value: "Value", on_lost: "Any" = "hold") -> None:
        self.value = value
        table, address, count = value.table, value.address, value.codec.registers
        table.add_hook(QUALITY, address, count, self._quality)
        if on_lost == "refuse":
            table.add_hook(ON_READ, address, count, self._refuse)
        elif on_lost != "hold":
            self._substitute = value.codec.encode(on_lost)
            self._store(self._substitute, STATUS)

    def update(self, number: "Any", writer: int = LOCAL) -> None:
        """A number that does not fit the value's type or limits loses it."""
        try:
            data = self.value.codec.encode(number)
        except (ValueError, OverflowError):
            self.lose()
        else:
            self.update_bytes(data, writer)

    def update_bytes(self, data: "Data", writer: int = LOCAL) -> None:
        was_good, self.good = self.good, True  # first, for the hooks that the write sets off
        try:
            self._store(data, writer)
        except ModbusException:
            self.good = was_good
            self.lose()

    def lose(self) -> None:
        if self.good:
            self.good = False
            if self._substitute is not None:
                self._store(self._substitute, STATUS)

    def _store(self, data: "Data", writer: int) -> None:
        value = self.value
        value.table.store(value.address, value.codec.registers, data, 0, writer)

    def _quality(self, address: int, count: int, detail: None) -> "list[bool] | None":
        return None if self.good else LOST

    def _refuse(self, address: int, count: int, detail: None) -> None:
        if not self.good:
            raise ModbusException(DEVICE_FAILURE, "is lost")
