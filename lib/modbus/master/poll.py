"""A poll table: the commands for one remote device."""

from ..client.requests import CANNOT_READ
from .command import Command
from .scheduler import Scheduler

if False:  # for the type checker
    from typing import Any


class PollTable(Scheduler):
    """Copies between a device and the local map.

    table = PollTable(client, model, unit=5, cycle_ms=1000)
    table.add(read="coils", address=0, count=8, local="coils", local_address=0)
    table.start()
    """

    def add(self, **description: "Any") -> Command:
        """Add a command, described as in the configuration file. The table may be running."""
        command = Command(self.tables, self.max_registers, **description)
        if description.get("read") and self.unit == 0 and self.client.bus:
            raise ValueError(CANNOT_READ)
        self.add_job(command)
        return command
