"""Reading and writing points."""

import math
import struct
from dataclasses import dataclass, replace
from typing import Any

from modbus.client.client import Client

from ..errors import BadUsage
from .points import Point

_MOST_READ = {True: 2000, False: 125}  # in one request: of bits, and of registers
_MOST_WRITTEN = {True: 1968, False: 123}


@dataclass(frozen=True)
class Reading:
    table: str
    address: int
    name: str
    value: int | float | str | None


def unread(point: Point) -> list[Reading]:
    """A place for each of its values."""
    count = 1 if point.type == "string" else point.count
    return [
        Reading(
            point.table,
            point.address + index * point.width,
            f"{point.name}[{index}]" if point.name and count > 1 else point.name,
            None,
        )
        for index in range(count)
    ]


async def read_point(client: Client, unit: int, point: Point) -> list[Reading]:
    read = getattr(client, f"read_{point.table}")
    most = _MOST_READ[point.bits] // point.width * point.width  # no value is torn in two
    end = point.address + point.count * point.width
    values = []
    for start in range(point.address, end, most):
        values += await read(unit, start, min(most, end - start))
    if not point.bits:
        decoded = point.codec.decode(struct.pack(f">{len(values)}H", *values))
        values = decoded if isinstance(decoded, list) else [decoded]
    pairs = zip(unread(point), values, strict=True)
    return [replace(place, value=_tidy(point, value)) for place, value in pairs]


def encode(point: Point, values: list[Any]) -> list[int]:
    """Bits or registers. A write is never split, since half of it might fail."""
    if point.table not in ("coils", "holding_registers"):
        raise BadUsage(f"{point.table} cannot be written; coils and holding registers can")
    most = _MOST_WRITTEN[point.bits]
    if point.count * point.width > most:
        raise BadUsage(f"one write takes at most {most} {point.table}; split it")
    if point.bits:
        return [int(value) for value in values]
    try:
        data = point.codec.encode(values[0] if point.type == "string" else values)
    except (ValueError, OverflowError) as error:
        raise BadUsage(f"{error}; check the value, --type and --scale") from None
    return list(struct.unpack(f">{len(data) // 2}H", data))


async def write_point(
    client: Client, unit: int, point: Point, items: list[int], multiple: bool
) -> None:
    if multiple or len(items) > 1:
        write_many = client.write_coils if point.bits else client.write_registers
        await write_many(unit, point.address, items)
    else:
        write_one = client.write_coil if point.bits else client.write_register
        await write_one(unit, point.address, items[0])


def _tidy(point: Point, value: Any) -> Any:
    """Without digits that the device never held, and without what JSON has no number for."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return str(value)
    if point.type == "float32":
        short = float(f"{value:.7g}")
        exact = point.scale != 1 or struct.pack("f", short) == struct.pack("f", value)
        return short if exact else float(f"{value:.9g}")
    return value if point.scale == 1 else float(f"{value:.15g}")
