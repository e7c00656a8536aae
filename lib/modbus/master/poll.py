"""A poll table: the commands for one remote device."""

from ..client.requests import CANNOT_READ
from .command import Command
from .freshness import Freshness
from .kinds import make_command
from .scheduler import Scheduler

if False:  # for the type checker
    from typing import Any


class PollTable(Scheduler):
    """Copies between a device and the local map.

    table = PollTable(client, model, unit=5, cycle_ms=1000)
    table.add(read="coils", address=0, count=8, local="coils", local_address=0)
    table.start()
    """

    _freshness: "tuple[Freshness, ...]" = ()

    def add(self, **description: "Any") -> Command:
        """Add a command, described as in the configuration file. The table may be running."""
        command = make_command(self.tables, self.max_registers, **description)
        if description.get("read") and self.unit == 0 and self.client.bus:
            raise ValueError(CANNOT_READ)
        command.table = self
        for local, address, count in command.filled_ranges():
            if not [each for each in self._freshness if each.table is local]:
                self._freshness += (Freshness(local),)
            for each in self._freshness:
                if each.table is local:
                    each.add(command, address, count)
        self.add_job(command)
        return command

    def remove(self, command: Command) -> None:
        if not isinstance(command, Command) or command not in self.commands:
            raise ValueError("the command is not in this table")
        command.leave()
        self.commands = [other for other in self.commands if other is not command]
        for each in self._freshness:
            each.remove(command)
