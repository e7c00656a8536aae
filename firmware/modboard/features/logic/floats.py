"""IEEE 754 by integers, so that a float64 is whole on a board that has no such floats."""

from .numbers import IntegerFormat, Number, nearest


class FloatFormat(IntegerFormat):
    def __init__(self, type: str, order: str, scale: Number) -> None:
        super().__init__(type, order, scale)
        self._fraction_bits, self._top_exponent = (23, 255) if self.count == 2 else (52, 2047)
        self._least_power = 1 - (self._top_exponent >> 1) - self._fraction_bits

    def decode(self, data: bytearray, into: Number) -> bool:
        stored, width = self.read_stored(data), self._fraction_bits
        exponent = stored >> width & self._top_exponent
        digits = stored & (1 << width) - 1 | (1 << width if exponent else 0)
        power = self._least_power + max(exponent - 1, 0)
        if power + width >= 128:  # infinity, NaN, or more than any result may be
            return False
        if power < -192 or not digits:
            digits, power = digits >> max(-192 - power, 0), -192 if digits else 0
        while power <= -4 and not digits & 15:
            digits, power = digits >> 4, power + 4
        if data[self.places[0]] & 0x80:
            digits = -digits
        into.numerator = digits * self.scale.numerator << max(power, 0)
        into.denominator = self.scale.denominator << max(-power, 0)
        return True

    def encode(self, number: Number, into: bytearray) -> bool:
        top = abs(number.numerator) * self.scale.denominator
        under = number.denominator * self.scale.numerator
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
        self.write_stored(stored, into)
        if number.numerator < 0:
            into[self.places[0]] |= 0x80
        return True
