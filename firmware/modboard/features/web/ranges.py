"""The values within an entry, by address. It loads when a range is first opened or written."""

from modbus.core.platform import const
from modbus.model.hooks import QUALITY
from modbus.model.model import TABLES

from .messages import Refusal, whole_number
from .values import width_of

if False:  # for the type checker
    from typing import Any

    from .values import Entry, Values

_PAGE_SIZE = const(32)


def read_range(values: "Values", query: "Any") -> "dict[str, Any]":
    """The values from an address to the end of its entry, or of one page."""
    entry, address = locate(values, query)
    codec = entry.codec
    width = width_of(codec)
    count = min((entry.address + codec.registers - address) // width, _PAGE_SIZE)
    table, end = values.table_of(entry), address + count * width
    starts = range(address, end, width)
    fields: dict[str, Any] = {"values": values.read(entry, address, count)}
    if table.has_hook(QUALITY, address, end - address):
        fields["lost"] = (table.is_lost(start, width) for start in starts)
    if values.health:
        fields["labels"] = (values.label(entry.table, start) for start in starts)
    return fields


def locate(values: "Values", fields: "Any") -> "tuple[Entry, int]":
    table, address = fields.get("table"), whole_number(fields, "address", 65535)
    if table not in TABLES:
        raise Refusal(400, "table must be one of " + ", ".join(TABLES))
    for entry in reversed(values.all()):
        if entry.table == table and 0 <= address - entry.address < entry.codec.registers:
            if (address - entry.address) % width_of(entry.codec):
                raise Refusal(400, f"address {address} is in the middle of a value")
            return entry, address
    raise Refusal(404, f"address {address} is not in the map")
