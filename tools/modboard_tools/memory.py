"""The heap that a configuration will take, from its features' own costs and the code they load.

The sizes are a 32-bit MicroPython's. host_tests/benchmarks/memory.py holds them to the chip.
"""

from collections.abc import Collection, Container
from dataclasses import dataclass
from typing import Any

from modboard import features
from modboard.config.checker import Review
from modbus.model.model import TABLES

from . import selection
from .compiling import compile_all
from .frozen import Frozen
from .mpy import Contents

_BLOCK = 16  # the heap's unit
_INTERPRETER = 7000  # asyncio, the file system, and the device's own objects
_CHECKER_DATA = 6000  # the schema, and the board's file
_CHECKER_FOR_A_NAME = 48
_SHORT_PARTS = 2000
_STUB = 64
_UP_TO_SOURCES = ("values", "serial", "watchdog", "app", "master", "sources")
_BUILT_IN_WORDS = {b"count", b"max", b"min", b"name", b"pin", b"read", b"type", b"value", b"write"}


@dataclass(frozen=True)
class Estimate:
    """In bytes."""

    running: int
    visited: int  # once every part of the page, and the updater, has been used
    starting: int  # while the configuration is in RAM too, beside the device that it becomes
    checking: int  # while the board checks a config.json that was changed on it

    def most(self) -> int:
        """But for checking, which a deploy spares the board."""
        return max(self.visited, self.starting)


class Estimator:
    """It counts what the firmware keeps for an app.py, but not the app's own code and data."""

    def __init__(self, plan: Review, frozen: Frozen | None = None, has_app: bool = False) -> None:
        self._plan, self._frozen = plan, frozen
        self._held = frozen.held if frozen else frozenset()
        self._sources = selection.usable(selection.sources(), plan.board)
        self._unused = selection.unused_roles(plan.config)
        if not has_app and not any(poll.get("commands") for poll in plan.config.get("polls", ())):
            self._unused |= {"PollTable"}
        self._features = [name for name in plan.features if name != "app" or has_app]
        self._core, self._running = self._loaded([]), self._loaded(self._features)
        self._checker = self._core | selection.checking(self._sources, plan.config)
        code = {name: self._sources[name] for name in self._running | self._checker}
        arch = plan.board.get("arch") or "armv6m"  # only a build needs to know it
        compiled = (Contents.of(data) for _, data in compile_all(code, arch))
        self._contents = dict(zip(code, compiled, strict=True))

    def estimate(self) -> Estimate:
        data = _INTERPRETER + self._table_bytes() + sum(map(self._data_bytes, self._features))
        leaving = {name for name in self._running if name.startswith("modboard/startup/")}
        at_start = selection.loaded(self._sources, self._features, self._unused, lazily=False)
        names = _CHECKER_FOR_A_NAME * len(self._plan.names)
        # Connections come only once the network is up.
        later = self._data_bytes("servers") if {"servers", "network"} <= {*self._features} else 0
        return Estimate(
            running=data + self._code_bytes(at_start, leaving),
            visited=data + self._code_bytes(self._running, leaving),
            starting=self._starting_bytes(data - later + self._code_bytes(at_start)),
            checking=self.checker_bytes() + names + self._tree_bytes(self._checker),
        )

    def checker_bytes(self) -> int:
        """What checking takes, however short the file is."""
        return _INTERPRETER + _CHECKER_DATA + self._code_bytes(self._checker)

    def map_bytes(self) -> int:
        """The tables, their entries' limits, and their descriptions at the start."""
        described = _json_bytes(
            [self._plan.config[name] for name in TABLES], self._words(self._core)
        )
        return self._table_bytes() + self._data_bytes("values") + described

    def feature_bytes(self, name: str) -> int:
        """What leaving it out would save."""
        others = self._loaded([other for other in self._features if other != name])
        return self._data_bytes(name) + self._code_bytes(self._running) - self._code_bytes(others)

    def _starting_bytes(self, device: int) -> int:
        """Commands and sources replace their descriptions, so the peak may come before they do."""
        config, tree = self._plan.config, self._tree_bytes(self._core)
        polls, words = config.get("polls", ()), self._words(self._core | self._held)
        replaced = [poll[key] for poll in polls for key in ("commands", "requests") if key in poll]
        replaced += [
            {key: entry[key] for key in ("source", "on_lost") if key in entry}
            for entry in self._plan.entries("source")
        ]
        early = self._loaded([name for name in self._features if name in _UP_TO_SOURCES])
        before = _INTERPRETER + self._table_bytes() + self._code_bytes(early) + tree
        return max(before, device + tree - sum(_json_bytes(each, words) for each in replaced))

    def _table_bytes(self) -> int:
        return sum(table.byte_count(table.size) for table in self._plan.tables.values())

    def _loaded(self, names: list[str]) -> set[str]:
        return selection.loaded(self._sources, names, self._unused)

    def _data_bytes(self, feature: str) -> int:
        ram = getattr(features.load(feature, "checks"), "ram", None)
        return ram(self._plan) if ram else 0

    def _code_bytes(self, modules: Collection[str], leaving: Container[str] = ()) -> int:
        """The names of a module that is `leaving` stay. Frozen code keeps only its objects."""
        held, total = self._held, 0
        for name in modules:
            if name not in leaving:
                total += _object_bytes(self._contents[name])
                total += 0 if name in held else _loaded_bytes(self._contents[name])
                total += _STUB * bool(self._frozen and name not in held)
        names = self._words([name for name in modules if name not in held]) - self._words(held)
        return total + sum(map(_name_bytes, names))

    def _words(self, modules: Collection[str]) -> set[bytes]:
        known = [self._contents[name].names for name in modules if name in self._contents]
        return _BUILT_IN_WORDS.union(*known)

    def _tree_bytes(self, modules: set[str]) -> int:
        """The configuration as objects. Only its lists can be long."""
        lists = [part for part in self._plan.config.values() if isinstance(part, list)]
        return _SHORT_PARTS + _json_bytes(lists, self._words(modules | self._held))


def _object_bytes(module: Contents) -> int:
    """The module, its classes and its functions, and their places in dictionaries."""
    return 150 + 36 * len(module.functions)


def _loaded_bytes(module: Contents) -> int:
    blocks = [*module.functions[1:], *module.constants]
    return sum(_blocks(size) + 6 for size in blocks) + 2 * module.name_count


def _name_bytes(name: bytes) -> int:
    return len(name) + 6


def _blocks(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


def _json_bytes(value: Any, words: Container[bytes]) -> int:
    """A text that is one of the `words` in loaded code takes no room of its own."""
    if isinstance(value, dict):
        items = [*value, *value.values()]
        return _BLOCK + _blocks(8 * len(value)) + sum(_json_bytes(item, words) for item in items)
    if isinstance(value, (list, tuple)):  # a list doubles as it grows
        slots = max(4, 1 << (len(value) - 1).bit_length())
        return _BLOCK + 4 * slots + sum(_json_bytes(item, words) for item in value)
    if isinstance(value, str):
        return 0 if value.encode() in words else _BLOCK + _blocks(len(value.encode()) + 1)
    return _BLOCK if isinstance(value, float) else 0
