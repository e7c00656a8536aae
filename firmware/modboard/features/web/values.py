"""The map as the page shows it. Looking is no request: it runs no callback and feeds no timer."""

import struct

from modbus.core.errors import ModbusException
from modbus.core.platform import const
from modbus.model.codec import Codec
from modbus.model.hooks import LOCK
from modbus.model.model import TABLES
from modbus.model.values import BitCodec

from ..values import LIMIT_KEYS, value_of
from .messages import Refusal, whole_number

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...startup.setup import Setup

_PAGE_SIZE = const(32)
_LONGEST_TEXT = const(123)  # registers: all that one write can carry


class Entry:
    name: "str | None" = None
    limits: "dict[str, Any] | None" = None

    def __init__(self, table: str, address: int, codec: "Any") -> None:
        self.table = table
        self.address = address
        self.codec = codec


class Values:
    def __init__(self, setup: "Setup") -> None:
        self._model = model = setup.model
        self._entries: list[Entry] = []
        self._named = len(model.named_values)
        for table in TABLES:
            for given in setup.by_address(table):
                entry = Entry(table, given.address, value_of(setup, given).codec)
                if "name" in given:
                    entry.name = given["name"]
                if limits := {key: given[key] for key in LIMIT_KEYS if key in given}:
                    entry.limits = limits
                self._entries.append(entry)

    def page(self, offset: int) -> "dict[str, Any]":
        entries = self._all()
        rows = (self._row(entry) for entry in entries[offset : offset + _PAGE_SIZE])
        return {"total": len(entries), "page_size": _PAGE_SIZE, "values": rows}

    def read_range(self, query: "Any") -> "dict[str, Any]":
        """The values from an address to the end of its entry, or of one page."""
        entry, address = self._at(query)
        codec = entry.codec
        width = _width(codec)
        count = min((entry.address + codec.registers - address) // width, _PAGE_SIZE)
        return {"values": self._read(entry, address, count)}

    def write_request(self, fields: "dict[str, Any]") -> bytes:
        """The PDU that a master would send."""
        if "name" in fields:
            name = fields["name"]
            named = [entry for entry in self._all() if name and entry.name == name]
            if not named or "table" in fields or "address" in fields:
                raise Refusal(404, "give a known name, or else a table and an address")
            entry = named[0]
            address, codec = entry.address, entry.codec
        else:
            entry, address = self._at(fields)
            codec = _single(entry.codec)
        if not getattr(self._model, entry.table).writable:
            raise Refusal(400, f"{entry.table} cannot be written")
        bits = codec.type == "bool"
        if codec.registers > (1968 if bits else 123):
            raise Refusal(400, "that is more than one Modbus request can write")
        try:
            value: Any = fields.get("value")
            if isinstance(value, list) and codec.type != "string":
                data = codec.encode([_read_as(codec.type, item) for item in value])
            else:
                data = codec.encode(_read_as(codec.type, value))
        except (ValueError, OverflowError) as error:
            raise Refusal(400, str(error))
        return struct.pack(">BHHB", 15 if bits else 16, address, codec.registers, len(data)) + data

    def _all(self) -> "list[Entry]":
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

    def _at(self, fields: "Any") -> "tuple[Entry, int]":
        table, address = fields.get("table"), whole_number(fields, "address", 65535)
        if table not in TABLES:
            raise Refusal(400, "table must be one of " + ", ".join(TABLES))
        for entry in reversed(self._all()):
            if entry.table == table and 0 <= address - entry.address < entry.codec.registers:
                if (address - entry.address) % _width(entry.codec):
                    raise Refusal(400, f"address {address} is in the middle of a value")
                return entry, address
        raise Refusal(404, f"address {address} is not in the map")

    def _row(self, entry: "Entry") -> "dict[str, Any]":
        address, codec = entry.address, entry.codec
        row = {"table": entry.table, "address": address, "type": codec.type}
        row["writable"] = self._is_writable(entry)
        if entry.name:
            row["name"] = entry.name
        row.update(entry.limits or {})
        if codec.registers == _width(codec):
            row["value"] = next(self._read(entry, address, 1))
        else:
            row["count"] = codec.count
        return row

    def _is_writable(self, entry: Entry) -> bool:
        table = getattr(self._model, entry.table)
        try:
            table.run(LOCK, entry.address, entry.codec.registers)
        except ModbusException:
            return False
        return table.writable

    def _read(self, entry: "Entry", address: int, count: int) -> "Iterator[Any]":
        table, codec = getattr(self._model, entry.table), _single(entry.codec)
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


def _well_formed(text: str) -> str:
    """MicroPython takes overlong forms and surrogates for UTF-8, and JSON readers do not."""
    if len(text) == len(text.encode()):
        return text
    codes = [ord(letter) for letter in text]
    return "".join([chr(n if n < 0xD800 or 0xDFFF < n < 0x110000 else 0xFFFD) for n in codes])


def _width(codec: "Any") -> int:
    """How many addresses one value takes."""
    return codec.registers if codec.type == "string" else codec.registers // codec.count


def _single(codec: "Any") -> "Any":
    if codec.registers == _width(codec):
        return codec
    return BitCodec() if codec.type == "bool" else Codec(codec.type, codec.order, codec.scale)


def _read_as(type: str, value: "Any") -> "Any":
    """Digits in quotes are a number too, since that is how 64-bit integers travel."""
    if isinstance(value, bool):
        if type != "bool":
            raise ValueError("true and false are for coils")
        return int(value)
    if isinstance(value, str) and type != "string":
        digits = value[1:] if value[:1] == "-" else value
        if 0 < len(digits) <= 20 and not digits.strip("0123456789"):
            return int(value)
    if isinstance(value, float) and value - value:
        raise ValueError("the value is not a finite number")
    return value
