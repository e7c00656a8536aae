"""A clean configuration, as the checker and the start both see it. It touches no hardware."""

import json
import sys
from binascii import crc32
from heapq import heappop, heappush

from modbus.model.model import TABLES

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

# `modboard build` ships the configuration already checked, so a board whose config.json has not
# changed since need not load the checker: the names in its code would stay in RAM for good.
PRECHECKED = "modboard/checked.json"


class Entry:
    """A view of one entry of the map. `entry["pin"]` is its key, and `size` counts addresses."""

    def __init__(self, plan: "Plan", table_name: str, index: int) -> None:
        self.table_name = table_name
        self.table = plan.tables[table_name]
        self.index = index
        self.keys: dict[str, Any] = plan.config[table_name][index]
        self.address: int = self.keys["address"]

    @property
    def path(self) -> str:
        return f"{self.table_name}[{self.index}]"

    @property
    def size(self) -> int:
        return size_of(self.keys)

    def __contains__(self, key: str) -> bool:
        return key in self.keys

    def __getitem__(self, key: str) -> "Any":
        return self.keys[key]

    def get(self, key: str, default: "Any" = None) -> "Any":
        return self.keys.get(key, default)


class Plan:
    """`tables` are the real ones at the start, and only their layouts in the checker."""

    def __init__(
        self,
        config: "dict[str, Any]",
        board: "dict[str, Any]",
        features: "list[str]",
        tables: "dict[str, Any]",
    ) -> None:
        self.config = config
        self.board = board
        self.features = features
        self.tables = tables

    def entries(self, key: str = "address", tables: str = "") -> "Iterator[Entry]":
        """Those that have a key, in the file's order. `tables` are names separated by blanks."""
        for name in tables.split() or TABLES:
            for index, keys in enumerate(self.config[name]):
                if keys and keys.get(key, False) is not False:
                    yield Entry(self, name, index)

    def by_address(self, table_name: str) -> "Iterator[Entry]":
        """Through a heap, since MicroPython's sort is quadratic on sorted input."""
        queue: list[int] = []
        for index, keys in enumerate(self.config[table_name]):
            if keys:
                heappush(queue, keys["address"] << 12 | index)
        while queue:
            yield Entry(self, table_name, heappop(queue) & 0xFFF)


def size_of(keys: "dict[str, Any]") -> int:
    bits = keys.get("type", "")[-2:]
    return keys.get("count", 1) * (4 if bits == "64" else 2 if bits == "32" else 1)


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


def prechecked(path: str) -> "Plan | None":
    """The plan for this file, if it is the very one that was checked at build time."""
    try:
        shipped = read_beside_code(PRECHECKED)
        if isinstance(shipped, dict) and shipped["fingerprint"] == fingerprint(path):
            return Plan(shipped["config"], shipped["board"], shipped["features"], {})
    except (OSError, ValueError):
        pass
    return None
