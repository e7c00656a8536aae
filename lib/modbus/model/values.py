"""Named, typed values: thin views over a table's ranges."""

import math

from ..core.errors import ILLEGAL_VALUE, ModbusException, require_range
from .codec import Codec
from .hooks import LIMIT, LOCAL
from .packing import pack, unpack

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..core.types import Data
    from .table import Table


class BitCodec:
    """What `Codec` is to registers."""

    type = "bool"

    def __init__(self, count: int = 1) -> None:
        require_range("count", count, 1, 0x10000)
        self.count = self.registers = count

    def encode(self, value: "Any") -> bytes:
        values = value if isinstance(value, (list, tuple)) else [value] * self.count
        if len(values) != self.count:
            raise ValueError(f"expected {self.count} values, not {len(values)}")
        return bytes(pack(True, values))

    def decode(self, data: "Data") -> "Any":
        values = [bool(bit) for bit in unpack(True, data, 0, self.count)]
        return values if self.count > 1 else values[0]


class Limits:
    """Held as stored numbers: in single precision, 300 * 0.1 is more than a limit of 30."""

    def __init__(
        self,
        codec: Codec,
        lowest: "float | None",
        highest: "float | None",
        allowed: "Sequence[float] | None",
    ) -> None:
        if codec.type in ("bool", "string"):
            raise ValueError("min, max and allowed are for numbers only")
        if lowest is not None and highest is not None and lowest > highest:
            raise ValueError("min is above max")
        self._codec = codec
        self._lowest = self._bound(lowest, math.ceil)
        self._highest = self._bound(highest, math.floor)
        self._allowed = None if allowed is None else [self._stored(value) for value in allowed]

    def permit(self, data: "Data") -> bool:
        size = self._codec.width * 2
        if data[size:] == data[:-size]:  # all alike, as in a long range that is filled
            data = data[:size]
        for index in range(len(data) // size):
            number = self._codec.stored_number(data, index)
            # Written so that NaN fails each test.
            if not (
                (self._lowest is None or number >= self._lowest)
                and (self._highest is None or number <= self._highest)
                and (self._allowed is None or number in self._allowed)
            ):
                return False
        return True

    def _stored(self, value: float) -> "Any":
        return self._codec.stored_number(self._codec.encode_number(value))

    def _bound(self, value: "float | None", inwards: "Any") -> "Any":
        if value is None:
            return None
        if value != value:
            raise ValueError("min and max must be numbers, not NaN")
        if self._codec.code in "fd":
            return self._stored(value)
        number = self._codec.unscaled(value)
        if not -1e30 < number < 1e30:
            raise ValueError(f"the limit {value} is far beyond any {self._codec.type}")
        nearest = round(number)
        return nearest if abs(number - nearest) <= abs(number) * 2e-7 else inwards(number)


def make_codec(bits: bool, count: int = 1, **format: "Any") -> "Any":
    if not bits:
        return Codec(count=count, **format)
    if format:
        raise ValueError("type, order and scale are for registers only")
    return BitCodec(count)


class Value:
    """Maps its own range, unless the table has all of it already."""

    def __init__(
        self,
        table: "Table",
        address: int,
        value: "Any" = None,
        min: "float | None" = None,
        max: "float | None" = None,
        allowed: "Sequence[float] | None" = None,
        **format: "Any",
    ) -> None:
        require_range("address", address, 0, 0xFFFF)
        self.table = table
        self.address = address
        self.codec = codec = make_codec(table.bits, **format)
        self._limits = None
        if min is not None or max is not None or allowed is not None:
            self._limits = Limits(codec, min, max, allowed)
        data = None if value is None else self.encode(value)
        if not table.covers(address, codec.registers):
            table.add(address, codec.registers)
        if data:
            table.write_bytes(address, codec.registers, data)
        if self._limits:
            table.add_hook(LIMIT, address, codec.registers, self._check)

    def get(self) -> "Any":
        return self.codec.decode(self.table.read_bytes(self.address, self.codec.registers))

    def set(self, value: "Any", writer: int = LOCAL) -> None:
        self.table.write_bytes(self.address, self.codec.registers, self.encode(value), writer)

    def is_lost(self) -> bool:
        return self.table.is_lost(self.address, self.codec.registers)

    def encode(self, value: "Any") -> bytes:
        data = self.codec.encode(value)
        if self._limits and not self._limits.permit(data):
            raise ValueError(f"{value} is outside the limits")
        return data

    def on_write(self, callback: "Callable[[Any], Any]") -> None:
        def decoded(address: int, values: "list[int]") -> "Any":
            whole = self.table.read(self.address, self.codec.registers)
            start = address - self.address
            whole[start : start + len(values)] = values
            return callback(self.codec.decode(pack(self.table.bits, whole)))

        self.table.on_write(self.address, self.codec.registers, decoded)

    def _check(self, address: int, count: int, writer: int) -> None:
        """Judge each touched value whole: a master may write half of one."""
        width = self.codec.width
        first = max(address, self.address)
        end = min(address + count, self.address + self.codec.registers)
        start = first - (first - self.address) % width
        touched = self.table.read_bytes(start, end - start + (self.address - end) % width)
        if self._limits and not self._limits.permit(touched):
            raise ModbusException(ILLEGAL_VALUE, "is outside its limits")
