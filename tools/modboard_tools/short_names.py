"""Shortens a compiled module's private names, since a board keeps every name for good.

Each file numbers its own from `_0`, so all files share a few dozen names in place of hundreds.
"""

import io
import re
from collections.abc import Iterator
from functools import cache

from . import selection
from .mpy import read_number, written_number

_PRIVATE = rb"(_[A-Za-z]\w*)"


def shortened(compiled: bytes) -> bytes:
    """Of a module of the library or the firmware."""
    file = io.BytesIO(compiled)
    file.seek(4)
    if compiled[2] & 0x40:  # the processor's optional features
        read_number(file)
    name_count, _ = read_number(file), read_number(file)
    result, count = compiled[: file.tell()], 0
    for _ in range(name_count):
        if (size := read_number(file)) & 1:  # one that every interpreter has
            result += written_number(size)
            continue
        name = file.read(size // 2 + 1)[:-1]
        if name in _private_names():
            name, count = b"_%d" % count, count + 1
        result += written_number(len(name) * 2) + name + b"\0"
    return result + file.read()


@cache
def _private_names() -> frozenset[bytes]:
    """The private names that nothing outside their own file can depend on."""
    texts = [path.read_bytes() for name, path in selection.sources().items() if ".py" in name]
    names = {name for text in texts for name in re.findall(rb"\b" + _PRIVATE + rb"\s*[=:,(]", text)}
    return frozenset(names.difference(_kept(texts)))


def _kept(texts: list[bytes]) -> Iterator[bytes]:
    inherited = {name for text in texts for name in _bases(text) - _classes(text)}
    # Classes, which messages name; modules; what is reached through another object, or by a string.
    patterns = (rb"(?:class|import) ", rb"(?<!self)\.", rb"[\"']")
    for text in texts:
        for before in patterns:
            yield from re.findall(before + _PRIVATE, text)
        if inherited & _classes(text):  # its objects will hold another file's numbers too
            yield from re.findall(rb"(?m)(?:self\.|^    (?:async )?(?:def )?)" + _PRIVATE, text)


def _classes(text: bytes) -> set[bytes]:
    bases = re.findall(rb"class (\w+)\(\w+\.\1\)", text)  # named after their base
    return set(re.findall(rb"class (\w+)", text)).difference(bases)


def _bases(text: bytes) -> set[bytes]:
    return set(re.findall(rb"\w+", b" ".join(re.findall(rb"class \w+\((.*)\)", text))))
