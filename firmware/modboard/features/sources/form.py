"""How a device holds a value, and the way between that and an entry's own form."""

from modbus.model.packing import pack, unpack
from modbus.model.values import make_codec

if False:  # for the type checker
    from typing import Any

    from modbus.core.types import Data


def options_of(entry: "dict[str, Any]", bits: bool) -> "dict[str, Any]":
    """The keywords for an entry's `Form`. `bits` is whether the entry is in a table of bits."""
    source = entry["source"]
    options = {"bits": "registers" not in source["table"], "count": entry.get("count", 1)}
    options["own_scale"] = entry.get("scale", 1)
    if not (bits or options["bits"] or "type" in source or "bit" in source):
        options.update({key: entry[key] for key in ("type", "order", "scale") if key in entry})
    options.update({key: source[key] for key in source if key not in ("poll", "table", "address")})
    return options


def _fraction(scale: float) -> "tuple[int, int]":
    """The decimal that was meant: in single precision, 0.1 is not a tenth."""
    denominator = 1
    while abs(scale - round(scale)) > abs(scale) * 2e-7:
        scale, denominator = scale * 10, denominator * 10
    return round(scale), denominator


def scaled(number: "Any", times: int, over: int, whole: bool) -> "Any":
    """Integers are scaled as integers, since a board's floats have only seven digits."""
    if not whole:
        return number if times == over else number * times / over
    if isinstance(number, float):
        return round(number * times / over)
    quotient, remainder = divmod(number * times * 2 + over, over * 2)
    return quotient - (0 if remainder else quotient & 1)  # a half goes to the even one, as in round


def _numbers(codec: "Any", data: "Data", count: int) -> "list[Any]":
    if codec.type == "bool":
        return unpack(True, data, 0, count)
    return [codec.stored_number(data, index) for index in range(count)]


def convert(
    data: "Data", numbers: "list[Any]", codec: "Any", to: "Any", times: int, over: int
) -> bytes:
    """`numbers` are what `codec` finds in `data`. `over` is above zero."""
    if to.type == "bool":
        return bytes(pack(True, [1 if number else 0 for number in numbers]))
    whole = "int" in to.type
    return b"".join([to.encode_stored(scaled(each, times, over, whole), 0) for each in numbers])


def _reordered(data: "Data", codec: "Any", other: "Any") -> bytes:
    """As bytes, which keeps all the digits of a float64."""
    if codec.order == other.order:
        return bytes(data)
    size = codec.width * 2
    parts = [data[at : at + size] for at in range(0, len(data), size)]
    return b"".join([other.reorder(codec.reorder(part)) for part in parts])


class Form:
    """Many values may share one. Its conversions raise ValueError or OverflowError."""

    def __init__(
        self,
        bits: bool,
        own_scale: float,
        scale: float = 1,
        bit: "int | None" = None,
        not_available: "Any" = (),
        **format: "Any",
    ) -> None:
        self.codec = make_codec(bits, **format)
        self.bit = bit
        self.convert = convert
        self._codes = not_available
        (times, over), (own_times, own_over) = _fraction(scale), _fraction(own_scale)
        self._times, self._over = times * own_over, over * own_times
        if self._times == self._over:
            self._times = self._over = 1

    def to_local(self, data: "Data", local: "Any") -> bytes:
        numbers = [] if local.type == "string" else _numbers(self.codec, data, local.count)
        for number in numbers:
            if number in self._codes or number - number != 0:  # NaN and infinity are no readings
                raise ValueError
        if self.bit is not None:
            numbers = [numbers[0] >> self.bit & 1]
        elif self._differs_in_order_only(local):
            return _reordered(data, self.codec, local)
        return self.convert(data, numbers, self.codec, local, self._times, self._over)

    def to_remote(self, data: "Data", local: "Any", count: int) -> bytes:
        """`count` of the values. For a `bit`, this is a byte that holds 0 or 1."""
        if self.bit is not None:
            return b"\1" if _numbers(local, data, count)[0] else b"\0"
        if self._differs_in_order_only(local):
            return _reordered(data, local, self.codec)
        times, over = self._over * (1 if self._times > 0 else -1), abs(self._times)
        return self.convert(data, _numbers(local, data, count), local, self.codec, times, over)

    def _differs_in_order_only(self, local: "Any") -> bool:
        return self.codec.type == local.type != "bool" and self._times == self._over

    def with_bit(self, data: "Data", on: int) -> bytes:
        """The device's registers, with the `bit` set or cleared."""
        ordered = bytearray(self.codec.reorder(data))
        index, mask = -1 - (self.bit >> 3), 1 << (self.bit & 7)  # type: ignore[operator]
        ordered[index] = ordered[index] | mask if on else ordered[index] & ~mask
        return self.codec.reorder(ordered)
