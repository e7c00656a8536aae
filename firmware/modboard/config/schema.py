"""The keys of config.json: the core's own, and those that features declare."""

from modbus.model.codec import ORDERS, TYPES
from modbus.model.model import TABLES

from . import shapes

if False:  # for the type checker
    from collections.abc import Callable, Generator
    from typing import Any

    from ..startup.plan import Entry
    from . import Review


class EntryKey:
    def __init__(self, shape: shapes.Shape) -> None:
        self.shape = shape
        self.needs: tuple[str, ...] = ()
        self.excludes: tuple[str, ...] = ()
        self.is_tie = False
        self.pin_role: str | None = None
        self.check: Callable[[Review, Entry], None] | None = None


class Schema:
    """What a feature's `declare` is given. It carries the shapes, so that a feature of one module
    imports nothing of the checker, which would then stay in RAM.
    """

    Boolean, Choice, Either, Integer = shapes.Boolean, shapes.Choice, shapes.Either, shapes.Integer
    List, Named, Number, Object = shapes.List, shapes.Named, shapes.Number, shapes.Object
    Pin, Text, Value = shapes.Pin, shapes.Text, shapes.Value

    ADDRESS = shapes.Integer(0, 65535)
    COUNT = shapes.Integer(1, 65536)
    NAME = shapes.Text(64)
    ORDER = shapes.Choice(*ORDERS)
    PULL = shapes.Choice("up", "down", "none")
    TABLE = shapes.Choice(*TABLES)
    TYPE = shapes.Choice(*sorted(TYPES))
    UNIT = shapes.Integer(1, 247)

    # Groups of tables, and of an entry's keys.
    ALL = " ".join(TABLES)
    OUTPUTS = "coils holding_registers"
    REGISTERS = "holding_registers input_registers"
    FORMAT = "type order scale count"
    STORED = "value persist min max allowed"

    def __init__(self, version: int) -> None:
        self.root = shapes.Object({})
        self.entry_keys: dict[str, dict[str, EntryKey]] = {table: {} for table in TABLES}
        self._entries = {table: shapes.Object({}, "address") for table in TABLES}
        self.top("version", shapes.Integer(1, version))
        self.top("board", shapes.Text(40))
        self.top("unit", self.UNIT)
        self.top("log", shapes.Choice("off", "error", "warning", "info", "debug"))
        self.top("start_held", shapes.Boolean())
        self.top("locked", shapes.Boolean())
        for table in TABLES:
            self.top(table, shapes.List(self._entries[table], 4096))
        self.entry(self.ALL, "address", self.ADDRESS)
        self.entry(self.ALL, "count", self.COUNT)
        self.entry(self.ALL, "name", self.NAME)
        self.entry(self.ALL, "description", shapes.Text(200))
        self.entry(self.ALL, "value", shapes.Value())
        self.entry(self.OUTPUTS, "read_only", shapes.Boolean())
        self.entry(self.OUTPUTS, "failsafe", shapes.Value())
        self.entry(self.REGISTERS, "unit_of_measurement", shapes.Text(32))
        self.entry(self.REGISTERS, "type", self.TYPE)
        self.entry(self.REGISTERS, "order", self.ORDER)
        self.entry(self.REGISTERS, "allowed", shapes.List(shapes.Number(), 64))
        for key in ("scale", "min", "max"):
            self.entry(self.REGISTERS, key, shapes.Number())

    def knows_keys_of(self, given: "dict[str, Any]") -> "Generator[None, None, bool]":
        """At the top and in the entries, which is where features add theirs."""
        unknown = set(given) - set(self.root.keys)
        for table in TABLES:
            known = self.entry_keys[table]
            for entry in given[table] if isinstance(given.get(table), list) else ():
                if isinstance(entry, dict):
                    unknown.update([key for key in entry if key not in known])
                yield
        return not unknown.difference(shapes.NOTES)

    def suggest_too(self, words: "list[str]") -> None:
        """These call for features that are not loaded, and which may have further keys."""
        self.root.more_keys = [word for word in words if "." not in word]
        for table, shape in self._entries.items():
            prefixes = ("entry", table)
            shape.more_keys = [
                word.split(".")[1]
                for word in words
                if word.split(".")[0] in prefixes and "." in word
            ]
            shape.doubt = ", or it needs another beside it"

    def top(self, key: str, shape: shapes.Shape) -> None:
        self.root.keys[key] = shape

    def entry(
        self,
        tables: str,
        key: str,
        shape: shapes.Shape,
        needs: str = "",
        excludes: str = "",
        check: "Callable[[Review, Entry], None] | None" = None,
    ) -> None:
        """A key of the entries in these tables. Names are separated by blanks.

        It means something only beside one of `needs`; several features may each add theirs.
        `check(review, entry)` runs for each entry that has the key.
        """
        for table in tables.split():
            known = self.entry_keys[table].setdefault(key, EntryKey(shape))
            known.needs += tuple(needs.split())
            known.excludes += tuple(excludes.split())
            known.check = check or known.check
            self._entries[table].keys[key] = shape

    def tie(
        self,
        tables: str,
        key: str,
        shape: shapes.Shape,
        pin_role: "str | None" = None,
        **more: "Any",
    ) -> None:
        """A key that says what an entry is. An entry has at most one. It may claim a pin."""
        self.entry(tables, key, shape, **more)
        for table in tables.split():
            self.entry_keys[table][key].is_tie = True
            self.entry_keys[table][key].pin_role = pin_role

    def can_be_lost(self, tables: str, key: str) -> None:
        """Entries with this key take `on_lost`. A `Reading` puts it into effect."""
        self.entry(tables, "on_lost", shapes.Value(), needs=key)
