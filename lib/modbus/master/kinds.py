"""Which class runs a command's description."""

from .command import Command

if False:  # for the type checker
    from typing import Any

    from .job import Tables


def make_command(tables: "Tables", max_registers: int, **description: "Any") -> Command:
    """This only checks its description. It acts on the map once a table has taken it."""
    if (description.get("read") is None) == (description.get("write") is None):
        raise ValueError("a command has either read or write")
    if description.get("write") is None and description.get("with_write") is None:
        return Command(tables, **description)
    from .writing import WriteCommand  # which a table of reads never needs

    return WriteCommand(tables, max_registers, **description)
