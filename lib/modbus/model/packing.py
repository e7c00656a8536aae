"""Lists of bits or registers to and from their wire format."""

from ..core.errors import require_range

if False:  # for the type checker
    from collections.abc import Sequence

    from ..core.types import Data


def pack(bits: bool, values: "Sequence[int]") -> bytearray:
    data = bytearray((len(values) + 7) >> 3 if bits else len(values) * 2)
    for index, value in enumerate(values):
        if isinstance(value, bool):  # which on MicroPython is no int
            value = int(value)
        # MicroPython would wrap a value that is too large without a word.
        if bits:
            require_range("a bit", value, 0, 1)
            data[index >> 3] |= value << (index & 7)
        else:
            require_range("a register", value, 0, 0xFFFF)
            data[index * 2] = value >> 8
            data[index * 2 + 1] = value & 0xFF
    return data


def unpack(bits: bool, data: "Data", offset: int, count: int, skip: int = 0) -> "list[int]":
    """The `count` values that follow the first `skip` at `offset`."""
    indexes = range(skip, skip + count)
    if bits:
        return [data[offset + (index >> 3)] >> (index & 7) & 1 for index in indexes]
    return [data[offset + index * 2] << 8 | data[offset + index * 2 + 1] for index in indexes]
