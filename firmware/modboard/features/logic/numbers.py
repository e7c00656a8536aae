"""Numbers as exact fractions, to and from registers.

A board's floats have 24 bits, which would spoil a counter, and each one is allocated. Fractions of
small integers are neither, and give the same result on every board and on the PC.
"""

from modbus.model.codec import TYPES

if False:  # for the type checker
    from ...startup.plan import Entry


class Number:
    """The denominator is above zero. It is 1 for what Python would hold as an integer."""

    good = True

    def __init__(self, numerator: int = 0, denominator: int = 1) -> None:
        self.numerator = numerator
        self.denominator = denominator


def from_decimal(text: str) -> Number:
    """Such as "-1.5e3". Tenths stay tenths, so that sums of them need no larger denominator."""
    digits, _, exponent = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    power = int(exponent or "0") - len(fraction)
    return Number(int(whole + fraction) * 10 ** max(power, 0), 10 ** max(-power, 0))


def from_json(number: "int | float") -> Number:
    """What the user wrote, and not the float nearest to it."""
    short = "%.6g" % number if isinstance(number, float) else ""
    return from_decimal(short if short and float(short) == number else str(number))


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
    def __init__(self, type: str, order: str, scale: "int | float") -> None:
        self.count = TYPES[type][1]
        size = self.count * 2
        self.scratch = bytearray(size)
        self._scale = from_json(scale)
        self._lowest = -(1 << size * 8 - 1) if type[0] == "i" else 0
        self._highest = self._lowest + (1 << size * 8) - 1
        flips = (size - 2 if order[0] in "CD" else 0) | (order[0] in "BD")
        self._places = bytes([index ^ flips for index in range(size)])  # the highest byte's first

    def decode(self, data: bytearray, into: Number) -> bool:
        into.numerator = self._read(data) * self._scale.numerator
        into.denominator = self._scale.denominator
        return True

    def encode(self, number: Number, into: bytearray) -> bool:
        stored, scale = number.numerator, self._scale
        if number.denominator != scale.denominator or scale.numerator != 1:
            stored = nearest(stored * scale.denominator, number.denominator * scale.numerator)
        if not self._lowest <= stored <= self._highest:
            return False
        self._write(stored, into)
        return True

    def _read(self, data: bytearray) -> int:
        stored = -1 if self._lowest and data[self._places[0]] & 0x80 else 0
        for place in self._places:
            stored = stored * 256 + data[place]
        return stored

    def _write(self, stored: int, into: bytearray) -> None:
        for index in range(len(into) - 1, -1, -1):
            into[self._places[index]] = stored & 0xFF
            stored >>= 8


class FloatFormat(IntegerFormat):
    """IEEE 754 by integers, so that a float64 is whole on a board that has no such floats."""

    def __init__(self, type: str, order: str, scale: "int | float") -> None:
        super().__init__(type, order, scale)
        self._fraction_bits, self._top_exponent = (23, 255) if self.count == 2 else (52, 2047)
        self._least_power = 1 - (self._top_exponent >> 1) - self._fraction_bits

    def decode(self, data: bytearray, into: Number) -> bool:
        stored, width = self._read(data), self._fraction_bits
        exponent = stored >> width & self._top_exponent
        digits = stored & (1 << width) - 1 | (1 << width if exponent else 0)
        power = self._least_power + max(exponent - 1, 0)
        if power + width >= 128:  # infinity, NaN, or more than any result may be
            return False
        if power < -192 or not digits:
            digits, power = digits >> max(-192 - power, 0), -192 if digits else 0
        while power <= -4 and not digits & 15:
            digits, power = digits >> 4, power + 4
        if data[self._places[0]] & 0x80:
            digits = -digits
        into.numerator = digits * self._scale.numerator << max(power, 0)
        into.denominator = self._scale.denominator << max(-power, 0)
        return True

    def encode(self, number: Number, into: bytearray) -> bool:
        top = abs(number.numerator) * self._scale.denominator
        under = number.denominator * self._scale.numerator
        stored, width = 0, self._fraction_bits
        if top:
            power = len(bin(top)) - len(bin(under))
            if top << max(-power, 0) < under << max(power, 0):
                power -= 1
            power = max(power - width, self._least_power)
            digits = nearest(top << max(-power, 0), under << max(power, 0))
            stored = (power - self._least_power << width) + digits  # the leading 1 carries over
        if stored >> width >= self._top_exponent:
            return False
        self._write(stored, into)
        if number.numerator < 0:
            into[self._places[0]] |= 0x80
        return True


def format_of(entry: "Entry", known: "dict[object, Format]") -> "Format":
    """Entries of one form share it, through `known`."""
    form = (entry.get("type", "uint16"), entry.get("order", "ABCD"), entry.get("scale", 1))
    if entry.table.bits:
        return known.setdefault("bit", BitFormat())
    if form not in known:
        known[form] = (FloatFormat if form[0][0] == "f" else IntegerFormat)(*form)
    return known[form]


if False:  # for the type checker
    Format = BitFormat | IntegerFormat
