"""Numbers as exact fractions, to and from registers.

A board's floats have 24 bits, which would spoil a counter, and each one is allocated. Fractions of
small integers are neither, and give the same result on every board and on the PC.
"""


class Number:
    """The denominator is above zero. It is 1 for what Python would hold as an integer."""

    good = True

    def __init__(self, numerator: int = 0, denominator: int = 1) -> None:
        self.numerator = numerator
        self.denominator = denominator


def nearest(numerator: int, denominator: int) -> int:
    """A half goes to the even side, as with Python's `round`."""
    whole = numerator // denominator
    beyond_half = numerator % denominator * 2 - denominator
    return whole + 1 if beyond_half > 0 or (beyond_half == 0 and whole & 1) else whole


class BitFormat:
    """How an entry holds a number. `scratch` has its size, and is for anyone's brief use."""

    count = 1  # of addresses
    scratch = bytearray(1)

    def decode(self, data: bytearray, into: Number) -> bool:
        """False if the data is no number."""
        into.numerator = data[0]
        return True

    def encode(self, number: Number, into: bytearray) -> bool:
        """False if the number does not fit."""
        into[0] = 1 if number.numerator else 0
        return True


class IntegerFormat:
    def __init__(self, type: str, order: str, scale: Number) -> None:
        self.count = int(type[-2:]) // 16
        size = self.count * 2
        self.scratch = bytearray(size)
        self.scale = scale
        self._lowest = -(1 << size * 8 - 1) if type[0] == "i" else 0
        self._highest = self._lowest + (1 << size * 8) - 1
        flips = (size - 2 if order[0] in "CD" else 0) | (order[0] in "BD")
        self.places = bytes([index ^ flips for index in range(size)])  # the highest byte's first

    def decode(self, data: bytearray, into: Number) -> bool:
        into.numerator = self.read_stored(data) * self.scale.numerator
        into.denominator = self.scale.denominator
        return True

    def encode(self, number: Number, into: bytearray) -> bool:
        stored, scale = number.numerator, self.scale
        if number.denominator != scale.denominator or scale.numerator != 1:
            stored = nearest(stored * scale.denominator, number.denominator * scale.numerator)
        if not self._lowest <= stored <= self._highest:
            return False
        self.write_stored(stored, into)
        return True

    def read_stored(self, data: bytearray) -> int:
        stored = -1 if self._lowest and data[self.places[0]] & 0x80 else 0
        for place in self.places:
            stored = stored * 256 + data[place]
        return stored

    def write_stored(self, stored: int, into: bytearray) -> None:
        for index in range(len(into) - 1, -1, -1):
            into[self.places[index]] = stored & 0xFF
            stored >>= 8


if False:  # for the type checker
    Format = BitFormat | IntegerFormat
