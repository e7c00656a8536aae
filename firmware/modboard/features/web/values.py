"""The map as the page shows it. Looking is no request: it runs no callback and feeds no timer."""

from modbus.core.errors import ModbusException
from modbus.core.platform import const, sleep_ms
from modbus.model.codec import Codec
from modbus.model.hooks import LOCK, QUALITY
from modbus.model.model import TABLES
from modbus.model.values import BitCodec

from ..values import LIMIT_KEYS, value_of
from . import TEXT_BYTES

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...startup.setup import Setup

_PAGE_SIZE = const(32)
_LONGEST_TEXT = const(123)  # registers: all that one write can carry
_MOST_NAMED = const(8)
_SHOWN_KEYS = LIMIT_KEYS + ("unit_of_measurement", "description", "formula", "setting", "status")
_HEALTH = ("polled", "answering", "lost")


class Entry:
    name: "str | None" = None
    keys: "dict[str, Any]" = {}  # those that are shown

    def __init__(self, table: str, address: int, codec: "Any") -> None:
        self.table = table
        self.address = address
        self.codec = codec

    def title(self) -> str:
        return self.name or f"{self.table} {self.address}"


class Values:
    def __init__(self, setup: "Setup", polls: "list[Any]") -> None:
        self._model = model = setup.model
        self._entries: list[Entry] = []
        self._named = len(model.named_values)
        self.health = [  # where each poll shows its own
            (poll["health"]["local"], poll["health"]["local_address"], table)
            for poll, table in zip(setup.config.get("polls", ()), polls)
            if "health" in poll
        ]
        room = TEXT_BYTES
        alike: dict[str, Any] = {}  # a unit that many entries have is kept once
        for table in TABLES:
            for given in setup.by_address(table):
                entry = Entry(table, given.address, value_of(setup, given).codec)
                if "name" in given:
                    entry.name = given["name"]
                keys = {key: given[key] for key in _SHOWN_KEYS if key in given}
                for key in ("formula", "description"):
                    room -= len(keys.get(key, "").encode())
                    if room < 0 and key in keys:
                        keys[key] = ""
                if keys:
                    entry.keys = alike.setdefault(repr(keys), keys)
                self._entries.append(entry)

    def page(self, offset: int) -> "dict[str, Any]":
        entries = self.all()
        rows = (self._row(entry) for entry in entries[offset : offset + _PAGE_SIZE])
        return {"total": len(entries), "page_size": _PAGE_SIZE, "values": rows}

    async def lost(self) -> "dict[str, Any]":
        """How many entries are lost, and the first few by name."""
        count, names = 0, []
        for entry in self.all():
            table = self.table_of(entry)
            if table.kinds & QUALITY:
                if table.is_lost(entry.address, entry.codec.registers):
                    count += 1
                    if count <= _MOST_NAMED:
                        names.append(entry.title())
                await sleep_ms(0)
        return {"count": count, "names": names}

    def label(self, table: str, address: int) -> "str | None":
        for local, first, poll in self.health:
            if local == table and 0 <= address - first < len(_HEALTH):
                return f"{device_name(poll)} {_HEALTH[address - first]}"
        return None

    def table_of(self, entry: Entry) -> "Any":
        return getattr(self._model, entry.table)

    def all(self) -> "list[Entry]":
        """With the values that app.py has named since."""
        model = self._model
        if len(model.named_values) != self._named:
            self._named = len(model.named_values)
            known = {entry.name for entry in self._entries}
            for name, value in model.named_values.items():
                for table in TABLES if name not in known else ():
                    if getattr(model, table) is value.table:
                        self._entries.append(Entry(table, value.address, value.codec))
                        self._entries[-1].name = name
        return self._entries

    def _row(self, entry: "Entry") -> "dict[str, Any]":
        address, codec = entry.address, entry.codec
        row = {"table": entry.table, "address": address, "type": codec.type}
        row["writable"] = self._is_writable(entry)
        if entry.name:
            row["name"] = entry.name
        row.update(entry.keys)
        if getattr(codec, "scale", 1) != 1:
            row["scale"] = codec.scale
        if self.table_of(entry).is_lost(address, codec.registers):
            row["lost"] = True
        if codec.registers == width_of(codec):
            row["value"] = next(self.read(entry, address, 1))
            if label := self.label(entry.table, address):
                row["label"] = label
        else:
            row["count"] = codec.count
        return row

    def _is_writable(self, entry: Entry) -> bool:
        table = self.table_of(entry)
        try:
            table.run(LOCK, entry.address, entry.codec.registers)
        except ModbusException:
            return False
        return table.writable

    def read(self, entry: "Entry", address: int, count: int) -> "Iterator[Any]":
        table, codec = self.table_of(entry), single(entry.codec)
        width = codec.registers
        if width > _LONGEST_TEXT:
            codec = Codec("string", codec.order, 1, _LONGEST_TEXT)
        for index in range(count):
            value = codec.decode(table.read_bytes(address + index * width, codec.registers))
            if isinstance(value, str):
                value = _well_formed(value)
            # JSON has no NaN or infinity, and JavaScript would round a 64-bit integer.
            unfit = codec.type.endswith("int64") or (isinstance(value, float) and value - value)
            yield str(value) if unfit else value


def device_name(poll: "Any") -> str:
    return poll.name or f"unit {poll.unit}"


def _well_formed(text: str) -> str:
    """MicroPython takes overlong forms and surrogates for UTF-8, and JSON readers do not."""
    if len(text) == len(text.encode()):
        return text
    codes = [ord(letter) for letter in text]
    return "".join([chr(n if n < 0xD800 or 0xDFFF < n < 0x110000 else 0xFFFD) for n in codes])


def width_of(codec: "Any") -> int:
    """How many addresses one value takes."""
    return codec.registers if codec.type == "string" else codec.registers // codec.count


def single(codec: "Any") -> "Any":
    if codec.registers == width_of(codec):
        return codec
    return BitCodec() if codec.type == "bool" else Codec(codec.type, codec.order, codec.scale)
