"""A file as editors save it, turned into UTF-8 a piece at a time. Notepad writes UTF-16."""

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

LARGEST_FILE = 262144
_PIECE = 512


class SyntaxProblem(Exception):
    """Its arguments are the place and the cause."""


def pieces(file: "Any") -> "Iterator[bytes]":
    size = file.seek(0, 2)
    if size > LARGEST_FILE:
        raise SyntaxProblem("the file", f"is {size} bytes, and the limit is {LARGEST_FILE}")
    file.seek(0)
    start = file.read(4)
    if start in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        raise SyntaxProblem("the file", "is in UTF-32; save it as UTF-8")
    # Without a mark, JSON's first character is ASCII, so its zero byte gives the order away.
    if start[:2] == b"\xff\xfe" or start[1:2] == b"\0":
        high = 1
    elif start[:2] == b"\xfe\xff" or start[:1] == b"\0":
        high = 0
    else:
        file.seek(3 if start[:3] == b"\xef\xbb\xbf" else 0)
        while piece := file.read(_PIECE):
            yield piece
        return
    file.seek(2 if min(start[:2]) >= 0xFE else 0)
    yield from _from_utf16(file, high)


def join_units(units: "list[int]") -> str:
    """Raises ValueError for half a surrogate pair."""
    characters = []
    leading = 0
    for unit in units:
        if bool(leading) != (0xDC00 <= unit <= 0xDFFF):
            raise ValueError
        if 0xD800 <= unit <= 0xDBFF:
            leading = unit
        else:
            characters.append(
                chr(0x10000 + (leading - 0xD800 << 10) + unit - 0xDC00 if leading else unit)
            )
            leading = 0
    if leading:
        raise ValueError
    return "".join(characters)


def _from_utf16(file: "Any", high: int) -> "Iterator[bytes]":
    """`high` is which byte of each pair is the upper one."""
    while data := file.read(256):
        if len(data) == 256 and 0xD8 <= data[254 + high] <= 0xDB:
            data += file.read(2)
        try:
            units = [data[at + high] << 8 | data[at + 1 - high] for at in range(0, len(data), 2)]
            yield join_units(units).encode()
        except (ValueError, IndexError):
            raise SyntaxProblem("the file", "starts as UTF-16 but is damaged; save it as UTF-8")
