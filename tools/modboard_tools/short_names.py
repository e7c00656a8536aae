"""Rewrites our modules to use fewer names, since a board keeps every name for good."""

import re
from collections.abc import Iterator
from functools import cache

from . import selection

_PRIVATE = rb"(_[A-Za-z]\w*)"


def with_fewer_names(name: str, text: bytes) -> bytes:
    """`name` is the module's path under `lib`. What is not ours stays as it is."""
    if not name.startswith(("modbus/", "modboard/")):
        return text
    return _with_numbers(_with_absolute_imports(name, text))


def _with_absolute_imports(name: str, text: bytes) -> bytes:
    """Each spelling of a module is a name, and the board has the full one anyway."""

    def absolute(found: re.Match[bytes]) -> bytes:
        package = name.encode().split(b"/")[: -len(found[2])]
        return found[1] + b".".join(filter(None, [*package, found[3]]))

    return re.sub(rb"(?m)^( *from )(\.+)([\w.]*)(?= import )", absolute, text)


def _with_numbers(text: bytes) -> bytes:
    """Each file counts its private names from `_0`, so a few dozen do in place of hundreds."""
    numbers: dict[bytes, bytes] = {}

    def numbered(found: re.Match[bytes]) -> bytes:
        if found[0] not in _private_names():
            return found[0]
        return numbers.setdefault(found[0], b"_%d" % len(numbers))

    return re.sub(rb"(?<![\w}])" + _PRIVATE, numbered, text)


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
