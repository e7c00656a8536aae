"""The named values that expressions read."""

from modbus.core.loops import copy_bytes
from modbus.model.hooks import QUALITY

from .numbers import Number

if False:  # for the type checker
    from modbus.model.table import Table

    from .cascade import Logic, Step
    from .numbers import Format


class Operand(Number):
    """An entry as it was when last read. All that follows from one change sees the same values."""

    def __init__(self, logic: "Logic", table: "Table", address: int, format: "Format") -> None:
        super().__init__()
        self.readers: tuple[Step, ...] = ()
        self._logic = logic
        self._table = table
        self._address = address
        self._format = format
        self._data = bytearray(len(format.scratch))
        self._was_lost: bool | None = None

    def written(self, address: int, count: int, writer: int) -> None:
        """An APPLY hook."""
        if self.readers:
            self._logic.notice(self)

    def differs(self) -> bool:
        """Whether it has changed since it was read. That allocates nothing."""
        return self._fetch() != self._was_lost or self._format.scratch != self._data

    def read(self) -> bool:
        """Give whether it has changed."""
        lost, data = self._fetch(), self._format.scratch
        if lost == self._was_lost and data == self._data:
            return False
        self.good = self._format.decode(data, self) and not lost
        self._was_lost = lost
        copy_bytes(self._data, 0, data, 0, len(data))
        return True

    def _fetch(self) -> bool:
        """Into the format's scratch. Give whether it is lost."""
        table, format = self._table, self._format
        table.fetch(self._address, format.count, format.scratch, 0)
        return table.kinds & QUALITY != 0 and table.is_lost(self._address, format.count)
