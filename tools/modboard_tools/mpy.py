"""MicroPython's compiled files."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

# The kinds of constants and of code, by their numbers in a .mpy file.
_LAST_SINGLETON, _STRING, _BYTES, _TUPLE = 4, 5, 6, 10
_NATIVE = 1


@dataclass(frozen=True)
class Contents:
    """What a .mpy file holds, which is what it costs in RAM or in an image."""

    name_count: int
    names: frozenset[bytes]  # without the commonest, which every interpreter has
    constants: list[int]  # the size of each
    functions: list[int]  # the size of each one's code, starting with the module's own

    @classmethod
    def of(cls, compiled: bytes) -> "Contents":
        file = io.BytesIO(compiled[4:])
        if compiled[2] & 0x40:  # the processor's optional features
            _number(file)
        name_count, constant_count = _number(file), _number(file)
        names = set()
        for _ in range(name_count):
            if not (size := _number(file)) & 1:
                names.add(file.read(size // 2 + 1)[:-1])
        constants = [size for _ in range(constant_count) for size in _constant(file)]
        return cls(name_count, frozenset(names), constants, list(_functions(file)))


def _number(file: io.BytesIO) -> int:
    number = 0
    while (byte := file.read(1)[0]) & 0x80:
        number = number << 7 | byte & 0x7F
    return number << 7 | byte


def _constant(file: io.BytesIO) -> Iterator[int]:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        count = _number(file)
        yield 4 * count
        for _ in range(count):
            yield from _constant(file)
    elif kind in (_STRING, _BYTES):
        yield len(file.read(_number(file) + 1))
    elif kind > _LAST_SINGLETON:  # a number, and most need no object
        file.read(_number(file))


def _functions(file: io.BytesIO) -> Iterator[int]:
    header = _number(file)
    yield len(file.read(header >> 3))
    if header & 3 >= _NATIVE:  # where its prelude is, or viper's flags
        _number(file)
    for _ in range(_number(file) if header & 4 else 0):
        yield from _functions(file)
