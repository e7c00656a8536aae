"""Runs the firmware from one compressed file, on a board whose flash is too small for it loose.

Such a build has this module as `modboard/__init__`. The file is the length of an index, the index,
and raw deflate data. The index is deflated too, and has a line of "name offset size" for each
member. Each member continues the stream of a primer, the names that most of them share, whose line
is ". size unpacked-size".
"""

import io
import os
import sys

import deflate
import vfs

if False:  # for the type checker
    from typing import Any

_LIB = os.getcwd().rstrip("/") + "/lib"
_PACK = _LIB + "/modboard/code.pack"
_WINDOW_BITS = 12
_FILE, _FOLDER = 0x8000, 0x4000


class _Pack:
    """As much of a read-only file system as `import` and `open` need."""

    def __init__(self) -> None:
        with open(_PACK, "rb") as file:
            size = int.from_bytes(file.read(2), "big")
            # One string takes far less RAM than a dict.
            self._index = "\n" + _inflated(file.read(size)).read().decode()
        self._start = 2 + size

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        if f"\n{path[1:]}/" in self._index:
            return (_FOLDER,) + (0,) * 9
        self._look_up(path)
        return (_FILE,) + (0,) * 9

    def open(self, path: str, mode: str) -> "Any":
        offset, *size = self._look_up(path)
        if offset < 0:
            return open(_LIB + path, mode)
        primer_size, unpacked_primer_size = self._look_up("/.")
        with open(_PACK, "rb") as file:
            file.seek(self._start)
            primer = file.read(primer_size)
            file.seek(self._start + offset)
            stream = _inflated(primer + file.read(*size))
        stream.read(unpacked_primer_size)
        return io.BytesIO(stream.read())

    def _look_up(self, path: str) -> "list[int]":
        """The numbers on its line: just -1 for a member that was left loose."""
        name = f"\n{path[1:]} "
        at = self._index.find(name)
        if at < 0:
            raise OSError(2)  # ENOENT
        at += len(name)
        return [int(word) for word in self._index[at : self._index.find("\n", at)].split()]


def _inflated(data: bytes) -> "Any":
    return deflate.DeflateIO(io.BytesIO(data), deflate.RAW, _WINDOW_BITS)


def run() -> None:
    vfs.mount(_Pack(), "/pack")
    sys.path.insert(0, "/pack")
    del sys.modules["modboard"]
    __import__("modboard").run()
