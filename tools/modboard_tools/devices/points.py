"""What the user asks for, by name, address or reference: where it lies, and what it holds."""

import re
from dataclasses import dataclass, replace
from typing import Any

from modboard.config.checker import Review
from modboard.config.problems import quoted, suggestion
from modboard.config.shapes import boolean, number
from modbus.model.codec import Codec

from ..configuration import Row, rows
from ..errors import BadUsage
from ..references import BIT_TABLES, from_reference

_TABLES = {
    "coil": "coils",
    "discrete": "discrete_inputs",
    "holding": "holding_registers",
    "input": "input_registers",
}
_ADDRESS = re.compile(r"0x[0-9a-f]{1,4}|[0-9]{1,5}")
_FORMS = "holding:0, input:0, coil:0, discrete:0, ref:40001, or a name with --config"


@dataclass(frozen=True)
class Point:
    table: str
    address: int
    name: str = ""
    count: int = 1  # of values; for a string, of registers
    type: str = "uint16"
    order: str = "ABCD"
    scale: float = 1
    unit_of_measurement: str = ""
    description: str = ""

    @property
    def bits(self) -> bool:
        return self.table in BIT_TABLES

    @property
    def codec(self) -> Codec:
        return Codec(self.type, self.order, self.scale, self.count)

    @property
    def width(self) -> int:
        """How many addresses one value takes."""
        return 1 if self.bits else self.codec.width


def find_point(text: str, plan: Review | None, **format: Any) -> Point:
    """`format` holds count, type, order and scale, each None unless the user gave it."""
    named = {row.name: row for row in rows(plan) if row.name} if plan else {}
    kind, _, place = text.lower().partition(":")
    if text in named:
        point = _from_row(named[text])
    elif kind == "ref":
        if not (found := from_reference(place)):
            raise BadUsage(f"{quoted(text)} is not a reference such as ref:40001 or ref:400001")
        point = Point(*found)
    elif kind in _TABLES or kind in _TABLES.values():
        if not _ADDRESS.fullmatch(place):
            raise BadUsage(f"{quoted(text)} needs an address from 0 to 65535, such as {kind}:0")
        point = Point(_TABLES.get(kind, kind), int(place, 16 if "x" in place else 10))
    elif found := from_reference(text):
        table, address = found
        raise BadUsage(f"use ref:{text}, which in a manual's numbering is {table} {address}")
    elif _ADDRESS.fullmatch(text.lower()):
        raise BadUsage(f"say which table {text} is in, such as holding:{text} or input:{text}")
    else:
        raise BadUsage(f"{quoted(text)} is not known{suggestion(text, named) or f'; use {_FORMS}'}")
    return reformat(point, **format)


def is_place(text: str) -> bool:
    kind, _, place = text.lower().partition(":")
    return bool(place) and kind in ("ref", *_TABLES, *_TABLES.values())


def named_points(plan: Review) -> list[Point]:
    return [_from_row(row) for row in rows(plan) if row.name]


def reformat(point: Point, **format: Any) -> Point:
    given = {key: value for key, value in format.items() if value is not None}
    if point.bits and given.keys() - {"count"}:
        raise BadUsage("--type, --order and --scale are for registers, not bits")
    point = replace(point, **given)
    try:
        last = point.address + point.count * point.width - 1
    except ValueError as error:
        raise BadUsage(str(error)) from None
    if last > 0xFFFF:
        raise BadUsage(f"that would end at address {last}, and the last one is 65535")
    return point


def parse_value(point: Point, text: str) -> Any:
    try:
        return text if point.type == "string" else boolean(text) if point.bits else number(text)
    except ValueError as error:
        raise BadUsage(f"{quoted(text)} {''.join(error.args)}") from None


def _from_row(row: Row) -> Point:
    keys = ("count", "type", "order", "scale", "unit_of_measurement", "description")
    given = {key: row.entry[key] for key in keys if key in row.entry}
    return Point(row.table, row.address, row.name, **given)
