"""How a device holds a value, and the way from that to an entry's own form.

This runs for every value in every cycle. Its functions are small and work in place, since
MicroPython puts a larger one's frame on the heap, and a full heap takes 0.5 ms to find room in.
"""

from struct import pack_into, unpack_from

from modbus.model.values import make_codec

if False:  # for the type checker
    from typing import Any

    from modbus.core.types import Buffer, Data

_LARGEST_FLOAT32 = 0xFFFFFF * float(1 << 104)
_item = bytearray(8)  # one number, with its highest byte first


def remote_codec(entry: "dict[str, Any]", bits: bool) -> "tuple[Any, float]":
    """The device's form of an entry, and its scale. `bits` is whether its table has bits."""
    source, form = entry["source"], {}
    remote_bits = "registers" not in source["table"]
    if not (bits or remote_bits or "type" in source or "bit" in source):
        form.update(entry)
    form.update(source)
    format = {key: form[key] for key in ("type", "order") if key in form}
    return make_codec(remote_bits, entry.get("count", 1), **format), form.get("scale", 1)


def ratio(scale: float, own_scale: float) -> "tuple[int, int]":
    """What to multiply the device's number by, and to divide it by, to get the entry's."""
    (times, over), (own_times, own_over) = _fraction(scale), _fraction(own_scale)
    times, over = times * own_over, over * own_times
    return (1, 1) if times == over else (times, over)


def _fraction(scale: float) -> "tuple[int, int]":
    """The decimal that was meant: in single precision, 0.1 is not a tenth."""
    denominator = 1
    while abs(scale - round(scale)) > abs(scale) * 2e-7:
        scale, denominator = scale * 10, denominator * 10
    return round(scale), denominator


def divide(above: int, below: int) -> int:
    """As `round` would, but with all the digits: a board's floats have only seven."""
    quotient, remainder = divmod(above * 2 + below, below * 2)
    return quotient if remainder else quotient & ~1


class _Bits:
    """Bits in a buffer. Their positions count bits."""

    step = 1
    is_whole = False  # anything but zero is on

    def get(self, data: "Data", at: int) -> "Any":
        return data[at >> 3] >> (at & 7) & 1

    def put(self, number: "Any", into: "Buffer", at: int) -> None:
        mask = 1 << (at & 7)
        into[at >> 3] = into[at >> 3] | mask if number else into[at >> 3] & ~mask


class Numbers:
    """Numbers of one type and order in a buffer. Their positions count bytes."""

    def __init__(self, type: str, code: str, width: int, order: str) -> None:
        self.step = width * 2
        self.is_whole = code not in "fd"
        self._format = ">" + ("H" if type == "string" else code)
        # Each order turns a byte's place into its index by flipping the same bits.
        self._flip = (self.step - 2) * (order[0] in "CD") | int(order[0] in "BD")
        self._highest = _LARGEST_FLOAT32 if code == "f" else float("inf")
        self._lowest = -self._highest
        if self.is_whole:
            self._lowest = -(1 << width * 16 - 1) if type[0] == "i" else 0
            self._highest = self._lowest + (1 << width * 16) - 1

    def get(self, data: "Data", at: int) -> "Any":
        for index in range(self.step):
            _item[index ^ self._flip] = data[at + index]
        return unpack_from(self._format, _item)[0]

    def put(self, number: "Any", into: "Buffer", at: int) -> None:
        if number - number != 0 or not self._lowest <= number <= self._highest:
            raise ValueError  # MicroPython's struct would wrap it without a word
        pack_into(self._format, _item, 0, number)
        self._copy_out(into, at)

    def _copy_out(self, into: "Buffer", at: int) -> None:
        for index in range(self.step):
            into[at + index] = _item[index ^ self._flip]


def _layout(codec: "Any") -> "Any":
    if codec.type == "bool":
        return _Bits()
    return Numbers(codec.type, codec.code, codec.width, codec.order)


class Form:
    """From the numbers of `codec` to those of `to`. Many values may share one."""

    def __init__(
        self,
        codec: "Any",
        to: "Any",
        ratio: "tuple[int, int]",
        bit: "int | None" = None,
        not_available: "Any" = (),
    ) -> None:
        self.codec, self.to, self.bit, self.not_available = codec, to, bit, not_available
        self.times, self.over = ratio
        self.given, self.wanted = _layout(codec), _layout(to)
        self.result = bytearray((to.count + 7) >> 3 if to.type == "bool" else to.registers * 2)

    def convert(self, data: "Data", at: int, count: int) -> bytearray:
        """It lasts until the next call. Raises ValueError or OverflowError."""
        while count:
            count -= 1
            self.convert_one(data, at + count * self.given.step, count * self.wanted.step)
        return self.result

    def convert_one(self, data: "Data", at: int, to: int) -> None:
        number = self.given.get(data, at)
        if number in self.not_available or number - number != 0:  # NaN and infinity too
            raise ValueError
        number = self._scaled(number if self.bit is None else number >> self.bit & 1)
        self.wanted.put(number, self.result, to)

    def _scaled(self, number: "Any") -> "Any":
        if self.over != 1 and self.wanted.is_whole and isinstance(number, int):
            return divide(number * self.times, self.over)
        number = number * self.times if self.over == 1 else number * self.times / self.over
        return round(number) if self.wanted.is_whole else number
