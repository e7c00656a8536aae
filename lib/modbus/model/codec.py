"""Numbers and strings to and from registers, in any of the four byte orders."""

import struct

from ..core.errors import require_range

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data

# Each type's struct code and width in registers.
TYPES = {
    "uint16": ("H", 1),
    "int16": ("h", 1),
    "uint32": ("I", 2),
    "int32": ("i", 2),
    "uint64": ("Q", 4),
    "int64": ("q", 4),
    "float32": ("f", 2),
    "float64": ("d", 4),
    "string": ("s", 1),
}
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
# From text, since a literal beyond single precision cannot be frozen into an image.
_FLOAT32_LARGEST = float("3.4028235e38")
_FLOAT64_LARGEST = float("1.7976931348623157e308")


class Codec:
    """`count` values of one type; for a string, one value `count` registers long.

    A value is the stored number times `scale`. With a count above one, values are lists.
    """

    def __init__(
        self, type: str = "uint16", order: str = "ABCD", scale: float = 1, count: int = 1
    ) -> None:
        if type not in TYPES:
            raise ValueError(f"type must be one of {', '.join(sorted(TYPES))}, not {type}")
        if order not in ORDERS:
            raise ValueError(f"order must be one of {', '.join(ORDERS)}, not {order}")
        if not isinstance(scale, (int, float)) or not 1e-30 <= scale <= 1e30:
            raise ValueError(f"scale must be above zero, from 1e-30 to 1e30, not {scale}")
        if type == "string" and scale != 1:
            raise ValueError("scale is for numbers only")
        require_range("count", count, 1, 0x10000 // TYPES[type][1])
        self.type = type
        self.order = order
        self.scale = scale
        self.count = count
        self.code, self.width = TYPES[type]
        self.registers = self.width * count

    def encode(self, value: "Any") -> bytes:
        if self.code == "s":
            return self._encode_text(value)
        if not isinstance(value, (list, tuple)):
            return self.encode_number(value) * self.count
        if len(value) != self.count:
            raise ValueError(f"expected {self.count} values, not {len(value)}")
        return b"".join([self.encode_number(item) for item in value])

    def decode(self, data: "Data") -> "Any":
        if self.code == "s":
            return _text(self.reorder(data).split(b"\0")[0])
        values = [self.stored_number(data, index) for index in range(self.count)]
        if self.scale != 1:
            values = [self._scaled(value) for value in values]
        return values if self.count > 1 else values[0]

    def stored_number(self, data: "Data", index: int = 0) -> "Any":
        """One value as the registers hold it, before scaling."""
        size = self.width * 2
        item = self.reorder(data[index * size : (index + 1) * size])
        return struct.unpack(">" + self.code, item)[0]

    def unscaled(self, value: float) -> float:
        try:
            return value if self.scale == 1 else value / self.scale
        except OverflowError:  # an integer beyond every float
            return float("inf")

    def _scaled(self, number: float) -> float:
        # 215 / 10 is 21.5 exactly, where 215 * 0.1 need not be.
        divisor = round(1 / self.scale)
        return number / divisor if divisor and 1 / divisor == self.scale else number * self.scale

    def encode_number(self, value: "Any") -> bytes:
        if isinstance(value, bool):  # which on MicroPython is no int
            value = int(value)
        if not isinstance(value, (int, float)):
            raise ValueError(f"a {self.type} takes a number, not {value!r}")
        number = self.unscaled(value)
        finite = number - number == 0
        if self.code in "fd":  # infinity may be meant, but is not what a large number means
            largest = _FLOAT32_LARGEST if self.code == "f" else _FLOAT64_LARGEST
            # In single precision, both a huge integer and the limit itself compare as infinity.
            fits = value - value != 0 or largest >= abs(number) != float("inf")
        else:
            fits = finite and (self.scale != 1 or number == round(number))
            if fits:
                number = round(number)
                lowest = -(1 << self.width * 16 - 1) if self.code.islower() else 0
                fits = lowest <= number < lowest + (1 << self.width * 16)
        if not fits:  # MicroPython's struct would wrap it without a word
            raise ValueError(f"{value} does not fit a {self.type}")
        return self.reorder(struct.pack(">" + self.code, number))

    def _encode_text(self, value: "Any") -> bytes:
        if not isinstance(value, str):
            raise ValueError(f"a string takes text, not {value!r}")
        data = value.encode()
        if len(data) > self.count * 2:
            raise ValueError(f"the text takes {len(data)} bytes, and {self.count * 2} fit")
        return self.reorder(data + bytes(self.count * 2 - len(data)))

    def reorder(self, data: "Data") -> bytes:
        """Each order is its own inverse. Text keeps its registers in sequence."""
        if self.order == "ABCD":
            return bytes(data)
        size = len(data)
        flip_words = self.order in ("CDAB", "DCBA") and self.code != "s"
        flip_bytes = 1 if self.order in ("BADC", "DCBA") else 0
        return bytes(
            data[(size - 2 - (index & ~1) if flip_words else index & ~1) + (index & 1 ^ flip_bytes)]
            for index in range(size)
        )


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeError:  # devices send Latin-1, or half a character
        return "".join([chr(byte) for byte in data])
