"""Keeps all the digits of a sourced float64 on a board whose floats have seven.

Meters count watt-hours in them. The checker of sources lists the entries that need this.
"""

from .sources.form import Form, Numbers, divide
from .sources.running import sources_of

if False:  # for the type checker
    from typing import Any

    from modbus.core.types import Data

    from ..device import Device
    from ..startup.setup import Setup

_HIDDEN = 1 << 52  # the mantissa's leading bit, which is not stored
_BIAS = 1075  # of the exponent, for a mantissa taken as an integer


def start(device: "Device", setup: "Setup") -> None:
    exact: dict[Form, Form] = {}
    for table in device.polls:
        for source in sources_of(table, setup, "doubles"):
            form = source.form
            if form not in exact:
                ratio = form.times, form.over
                exact[form] = ExactForm(form.codec, form.to, ratio, None, form.not_available)
            source.form = exact[form]


class ExactForm(Form):
    """Between integers and float64, through fractions."""

    def __init__(self, codec: "Any", to: "Any", *more: "Any") -> None:
        super().__init__(codec, to, *more)
        self._given_bits = Numbers("uint64", "Q", 4, codec.order)
        self._wanted_bits = Numbers("uint64", "Q", 4, to.order)

    def convert_one(self, data: "Data", at: int, to: int) -> None:
        above, below = self.given.get(data, at), self.over
        if above in self.not_available:
            raise ValueError
        if not self.given.is_whole:
            above, exponent = _decode(self._given_bits.get(data, at))
            above, below = above << max(exponent, 0), below << max(-exponent, 0)
        if self.wanted.is_whole:
            self.wanted.put(divide(above * self.times, below), self.result, to)
        else:
            self._wanted_bits.put(_encode(above * self.times, below), self.result, to)


def _decode(bits: int) -> "tuple[int, int]":
    """An integer, and the power of two to multiply it by."""
    exponent, mantissa = bits >> 52 & 0x7FF, bits & _HIDDEN - 1
    if exponent == 0x7FF:
        raise ValueError
    if not exponent:  # zero, or below 1e-307
        return 0, 0
    return (mantissa + _HIDDEN) * (-1 if bits >> 63 else 1), exponent - _BIAS


def _encode(above: int, below: int) -> int:
    sign, above = int(above < 0), abs(above)
    exponent = len(bin(above)) - len(bin(below)) - 53  # MicroPython has no bit_length
    while True:
        mantissa = divide(above << max(-exponent, 0), below << max(exponent, 0))
        if mantissa < _HIDDEN * 2:
            break
        exponent += 1
    if not above or exponent + _BIAS <= 0:
        return 0
    if exponent + _BIAS >= 0x7FF:
        raise OverflowError
    return sign << 63 | exponent + _BIAS << 52 | mantissa - _HIDDEN
