"""Reading and writing points."""

import math
import struct
from dataclasses import dataclass, replace
from typing import Any

from modbus.client.client import Client
from modbus.core.errors import DEVICE_FAILURE, ModbusException

from ..errors import BadUsage
from .points import Point

ALWAYS_SHOWN = ("table", "address", "name", "value")
_MOST_READ = {True: 2000, False: 125}  # in one request: of bits, and of registers
_MOST_WRITTEN = {True: 1968, False: 123}


@dataclass(frozen=True)
class Reading:
    table: str
    address: int
    name: str
    value: int | float | str | None = None
    unit_of_measurement: str = ""
    description: str = ""
    error: Exception | None = None  # why it has no value

    @property
    def lost(self) -> bool:
        return _means_lost(self.error)

    @property
    def text(self) -> str:
        return "lost" if self.lost else f"({self.error})" if self.error else str(self.value)

    @property
    def record(self) -> dict[str, Any]:
        """For a table."""
        return {**self._known(), "value": self.text}

    @property
    def json(self) -> dict[str, Any]:
        keys = self._known() | {"error": str(self.error or ""), "lost": self.lost}
        return {key: item for key, item in keys.items() if item or key in ALWAYS_SHOWN}

    def _known(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if key != "error"}


def _means_lost(error: Exception | None) -> bool:
    """How a board refuses a read that includes a lost value."""
    return isinstance(error, ModbusException) and error.code == DEVICE_FAILURE


def unread(point: Point) -> list[Reading]:
    """A place for each of its values."""
    count = 1 if point.type == "string" else point.count
    return [
        Reading(
            point.table,
            point.address + index * point.width,
            f"{point.name}[{index}]" if point.name and count > 1 else point.name,
            unit_of_measurement=point.unit_of_measurement,
            description=point.description,
        )
        for index in range(count)
    ]


async def read_point(client: Client, unit: int, point: Point) -> list[Reading]:
    """A lost value is marked so. Any other failure raises."""
    places = unread(point)
    if point.type == "string":
        return await _read_some(client, unit, point, places)
    most = _MOST_READ[point.bits] // point.width  # no value is torn in two
    readings = []
    for start in range(0, len(places), most):
        readings += await _read_some(client, unit, point, places[start : start + most])
    return readings


async def _read_some(
    client: Client, unit: int, point: Point, places: list[Reading]
) -> list[Reading]:
    """A refused request is halved, until only the lost values are left out."""
    count = point.count if point.type == "string" else len(places)
    part = replace(point, address=places[0].address, count=count)
    try:
        values = await _read_values(client, unit, part)
    except ModbusException as error:
        if not _means_lost(error):
            raise
        if len(places) == 1:
            return [replace(places[0], error=error)]
        halves = places[: len(places) // 2], places[len(places) // 2 :]
        return [each for half in halves for each in await _read_some(client, unit, point, half)]
    pairs = zip(places, values, strict=True)
    return [replace(place, value=_tidy(point, value)) for place, value in pairs]


async def _read_values(client: Client, unit: int, point: Point) -> list[Any]:
    read = getattr(client, f"read_{point.table}")
    most, end = _MOST_READ[point.bits], point.address + point.count * point.width
    items = []
    for start in range(point.address, end, most):  # only a long string takes several
        items += await read(unit, start, min(most, end - start))
    if point.bits:
        return items
    decoded = point.codec.decode(struct.pack(f">{len(items)}H", *items))
    return decoded if isinstance(decoded, list) else [decoded]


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
