"""Keeps all the digits of a sourced float64 on a board whose floats have seven.

Meters count watt-hours in them. The checker of sources lists the entries that need this.
"""

from .sources.form import convert, scaled
from .sources.running import sources_of

if False:  # for the type checker
    from typing import Any

    from modbus.core.types import Data

    from ..device import Device
    from ..startup.setup import Setup

_HIDDEN = 1 << 52  # the mantissa's leading bit, which is not stored
_BIAS = 1075  # of the exponent, for a mantissa taken as an integer


def start(device: "Device", setup: "Setup") -> None:
    for table in device.polls:
        for source in sources_of(table, setup, "doubles"):
            source.form.convert = convert_exactly


def convert_exactly(
    data: "Data", numbers: "list[Any]", codec: "Any", to: "Any", times: int, over: int
) -> bytes:
    """Between integers and float64, through fractions."""
    if not all("int" in each.type or each.type == "float64" for each in (codec, to)):
        return convert(data, numbers, codec, to, times, over)
    parts = []
    for index, number in enumerate(numbers):
        below = over
        if codec.type == "float64":
            number, exponent = _decode(codec.reorder(data[index * 8 : index * 8 + 8]))
            number, below = number << max(exponent, 0), over << max(-exponent, 0)
        if to.type == "float64":
            parts.append(to.reorder(_encode(number * times, below)))
        else:
            parts.append(to.encode_stored(scaled(number, times, below, True), 0))
    return b"".join(parts)


def _decode(data: bytes) -> "tuple[int, int]":
    """An integer, and the power of two to multiply it by."""
    bits = int.from_bytes(data, "big")
    exponent, mantissa = bits >> 52 & 0x7FF, bits & _HIDDEN - 1
    if exponent == 0x7FF:
        raise ValueError
    if not exponent:  # zero, or below 1e-307
        return 0, 0
    return (mantissa + _HIDDEN) * (-1 if data[0] & 0x80 else 1), exponent - _BIAS


def _encode(above: int, below: int) -> bytes:
    sign, above = int(above < 0), abs(above)
    exponent = len(bin(above)) - len(bin(below)) - 53  # MicroPython has no bit_length
    while True:
        mantissa = scaled(above << max(-exponent, 0), 1, below << max(exponent, 0), True)
        if mantissa < _HIDDEN * 2:
            break
        exponent += 1
    if not above or exponent + _BIAS <= 0:
        return bytes(8)
    if exponent + _BIAS >= 0x7FF:
        raise OverflowError
    return (sign << 63 | exponent + _BIAS << 52 | mantissa - _HIDDEN).to_bytes(8, "big")
