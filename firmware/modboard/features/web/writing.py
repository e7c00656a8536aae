"""A write from the page as a master's request, and the words for its refusal."""

import struct

from modbus.core.platform import const
from modbus.model.hooks import FORWARD

from ..values import LIMIT_KEYS
from .messages import Refusal
from .ranges import locate
from .values import single

if False:  # for the type checker
    from typing import Any

    from .values import Entry, Values

_MOST_NAMED = const(4)


def write_request(values: "Values", fields: "dict[str, Any]") -> "tuple[Entry, bytes]":
    """The entry, and the PDU that a master would send."""
    if "name" in fields:
        name = fields["name"]
        named = [entry for entry in values.all() if name and entry.name == name]
        if not named or "table" in fields or "address" in fields:
            raise Refusal(404, "give a known name, or else a table and an address")
        entry = named[0]
        address, codec = entry.address, entry.codec
    else:
        entry, address = locate(values, fields)
        codec = single(entry.codec)
    if not values.table_of(entry).writable:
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
    head = struct.pack(">BHHB", 15 if bits else 16, address, codec.registers, len(data))
    return entry, head + data


def explain(values: "Values", entry: "Entry", address: int, count: int, reason: str) -> str:
    """A refusal's reason, with the limits or the formula. Those may be behind a mirror."""
    causes = []
    for each in _behind(values, values.table_of(entry), address, count):
        keys = each.keys
        limits = [f"{key} {keys[key]}" for key in LIMIT_KEYS if key in keys]
        if "formula" in keys:
            causes.append(f"{each.title()} follows its formula {keys['formula']}".strip())
        elif limits and reason.endswith("limits"):
            causes.append(f"{each.title()} {reason}: {', '.join(limits)}")
    return "; or ".join(causes[:_MOST_NAMED]) or f"{entry.title()} {reason}"


def _behind(values: "Values", table: "Any", address: int, count: int) -> "list[Entry]":
    found = [
        entry
        for entry in values.all()
        if -entry.codec.registers < entry.address - address < count
        and values.table_of(entry) is table
    ]
    for mirror in table.run(FORWARD, address, count) or ():
        found += _behind(values, mirror.source, *mirror.translate(address, count, None)[:2])
    return found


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
