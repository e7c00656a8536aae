"""A clean configuration, and the map and poll tables made from it. It touches no hardware.

The checker ends by building a plan. `modboard build` ships the configuration already cleaned, so a
board whose config.json has not changed since need not load the checker: that spares 6 kB of RAM,
which the names in its code would otherwise keep for good.
"""

import json
import sys
from binascii import crc32

from modbus.model.model import DataModel

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    # Takes the place, the cause, and the address at fault if there is one.
    Report = Callable[[str, str, int | None], None]

TABLES = ("coils", "discrete_inputs", "holding_registers", "input_registers")
PRECHECKED = "modboard/checked.json"


class Plan:
    def __init__(self) -> None:
        self.config: dict[str, Any] = {}
        self.board: dict[str, Any] = {}
        self.sockets: dict[str, int] = {}  # how many the TCP and the UDP clients must share
        self.model = DataModel()
        self.uses_values = False
        self.safe_states: list[Any] = []
        self.saved_ranges: list[Any] = []
        self.polls: list[tuple[str, Any]] = []  # each table, after its client's name

    def build(self, keep_names: bool, report: "Report") -> None:
        """Names cost RAM, so without `keep_names` they are kept only for the web page."""
        from .tables import build_tables

        self.uses_values = keep_names = keep_names or "web" in self.config
        build_tables(self, keep_names, report)
        if self.config.get("polls"):
            from .polls import build_polls

            build_polls(self, report)


def read_beside_code(name: str) -> "Any":
    for folder in sys.path:
        try:
            with open(f"{folder or '.'}/{name}", "rb") as file:
                return json.load(file)
        except OSError:
            pass
    return None


def fingerprint(path: str) -> str:
    crc = size = 0
    with open(path, "rb") as file:
        while piece := file.read(512):
            crc = crc32(piece, crc)
            size += len(piece)
    return f"{size} {crc}"


def prechecked(path: str, keep_names: bool) -> "Plan | None":
    """The plan for this file, if it is the very one that was checked at build time."""
    try:
        shipped = read_beside_code(PRECHECKED)
        if not shipped or shipped[0] != fingerprint(path):
            return None
    except (OSError, ValueError):
        return None
    plan = Plan()
    _, plan.config, plan.board, plan.sockets = shipped
    plan.build(keep_names, _raise)
    return plan


def _raise(place: str, cause: str, address: "int | None") -> None:
    raise ValueError(f"{place}: {cause}")
