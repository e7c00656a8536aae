"""For local values that are both read from a device and written to one."""

from ..core.platform import const
from ..model.hooks import POLL, STATUS, STEER
from .command import Command, copy_values

if False:  # for the type checker
    from typing import Any

    from ..model.table import Table
    from .writing import WriteCommand

_SETTLED = const(0)
_WAITING = const(1)
_SENDING = const(2)


class Unsent:
    """Keeps readings off what was written here, until one is asked for after the device took it."""

    _state = _SETTLED
    _settled_as = 0
    _first = _end = 0  # what was written
    _data: "Any" = None

    def __init__(self, command: "WriteCommand", table: "Table", address: int, count: int) -> None:
        self._command = command
        self.table = table
        self._address = address
        self._count = count
        table.add_hook(STEER, address, count, self.steer)

    def send(self) -> None:
        if self._state:
            self._state = _SENDING

    def settle(self) -> None:
        """What was last sent is done with. A write that has come since is not."""
        if self._state == _SENDING:
            self._state = _SETTLED
            self._settled_as = Command.settled = Command.settled + 1

    def steer(self, address: int, count: int, writer: int) -> None:
        table, command = self.table, self._command
        first = max(address, self._address)
        end = min(address + count, self._address + self._count)
        if writer == STATUS or not (command.enabled and command.table.enabled):
            self._state, self._settled_as = _SETTLED, 0  # `on_lost` wins, as it may be an output's
        elif writer == POLL:
            first, end = max(first, self._first), min(end, self._end)
            if first < end and (self._state or Command.reading_began < self._settled_as):
                kept = bytearray(table.byte_count(end - first))
                copy_values(table, kept, 0, self._data, first - self._first, end - first)
                table.put(first, end - first, kept)
            command.note_reading()
        else:
            if self._state:
                first, end = min(first, self._first), max(end, self._end)
            self._data = table.read_bytes(first, end - first)
            self._first, self._end, self._state = first, end, _WAITING
