"""Named, typed values: thin views over a table's ranges."""

from ..core.errors import require_range
from .codec import Codec
from .hooks import LOCAL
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


_latest: "list[Any]" = [None, None]  # a format and its codec, since neighbours are often alike


def make_codec(bits: bool, count: int = 1, **format: "Any") -> "Any":
    if bits and format:
        raise ValueError("type, order and scale are for registers only")
    wanted = (bits, count, format, type(count), type(format.get("scale")))  # 10.0 equals 10
    if wanted != _latest[0]:
        _latest[:] = wanted, BitCodec(count) if bits else Codec(count=count, **format)
    return _latest[1]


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
            from .limits import Limits  # most values have none

            self._limits = Limits(codec, min, max, allowed)
        data = None if value is None else self.encode(value)
        if not table.covers(address, codec.registers):
            table.add(address, codec.registers)
        if data:
            table.write_bytes(address, codec.registers, data)
        if self._limits:
            self._limits.enforce(table, address)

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
