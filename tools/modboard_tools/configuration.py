"""The firmware's own checker, run on the PC."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modboard.config.checker import Review, load
from modboard.startup.plan import size_of
from modbus.model.model import TABLES

from . import chips, resources
from .errors import BadConfiguration, Failure
from .origins import is_writable, origin
from .references import BIT_TABLES


@dataclass(frozen=True)
class Row:
    """One entry of the map, for people to read. `entry` is as the checker left it."""

    table: str
    address: int
    size: int
    name: str
    type: str
    access: str
    source: str
    entry: dict[str, Any]


def checked(path: Path) -> Review:
    """Raises BadConfiguration with every problem."""
    if path.is_dir():
        raise Failure(f"{path} is a folder; name the file, such as {path / 'config.json'}")
    plan = load(
        str(path),
        find_board=lambda name: resources.read_board(name, path.parent),
        board_names=resources.board_names(),
    )
    if plan.problems:
        raise BadConfiguration(str(path), plan.problems.messages)
    for place, text in chips.warnings(plan.board, plan.config):
        plan.warn(f"{place}: {text}")
    return plan


def rows(plan: Review) -> Iterator[Row]:
    for table in TABLES:
        for entry in sorted(filter(None, plan.config[table]), key=lambda entry: entry["address"]):
            yield Row(
                table=table,
                address=entry["address"],
                size=size_of(entry),
                name=entry.get("name", ""),
                type="bool" if table in BIT_TABLES else entry.get("type", "uint16"),
                access="read/write" if is_writable(plan.config, table, entry) else "read",
                source=origin(plan, table, entry),
                entry=entry,
            )
