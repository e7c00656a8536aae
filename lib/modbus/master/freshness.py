"""Tells a local table which of its values a poll table has lost."""

from ..core.errors import DEVICE_FAILURE, ModbusException
from ..model.hooks import ON_READ, QUALITY

if False:  # for the type checker
    from ..model.table import Table
    from .command import Command


class Freshness:
    """One for all the commands that read into the table: a hook each would take too much RAM."""

    def __init__(self, table: "Table") -> None:
        self.table = table
        self._commands: list[Command] = []
        self._first, self._end, self._refuses = 0xFFFF, 0, False

    def add(self, command: "Command", address: int, count: int) -> None:
        self._commands.append(command)
        self._first, self._end = min(self._first, address), max(self._end, address + count)
        self._refuses = self._refuses or command.when_lost() == "refuse"
        self._hook()

    def remove(self, command: "Command") -> None:
        self._commands = [other for other in self._commands if other is not command]
        self._hook()

    def _hook(self) -> None:
        for kind, hook in ((QUALITY, self._quality), (ON_READ, self._refuse)):
            self.table.remove_hook(hook)
            if self._commands and (kind == QUALITY or self._refuses):
                self.table.add_hook(kind, self._first, self._end - self._first, hook)

    def _quality(self, address: int, count: int, detail: None) -> "list[Command] | None":
        lost = None
        for command in self._commands:
            if command.has_lost(self.table, address, count):
                lost = lost or []
                lost.append(command)
        return lost

    def _refuse(self, address: int, count: int, detail: None) -> None:
        for command in self._quality(address, count, None) or ():
            if command.when_lost() == "refuse":
                raise ModbusException(DEVICE_FAILURE, "is lost")
