"""Runs the firmware from one compressed file, on a board whose flash is too small for it loose.

Such a build has this module as `modboard/__init__`, and perhaps as `modbus/__init__`. The file is a
header, an index, and raw deflate data. Each run of members continues the stream of a primer: the
names that most of them share. The index is read again for each import, so it keeps no RAM.
"""

import io
import os
import sys
from binascii import crc32
from struct import pack, unpack, unpack_from

import deflate
import vfs

if False:  # for the type checker
    from typing import Any


class _Pack:
    """As much of a read-only file system as `import` needs."""

    # Not a private global: a build shortens those, and the package's own then overwrite them.
    folder = os.getcwd().rstrip("/") + "/lib"

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        self._read(path, False)
        return (0x8000 if "." in path else 0x4000,) + (0,) * 9  # a file, or a folder

    def open(self, path: str, mode: str) -> "Any":
        return self._read(path, True) or open(self.folder + path, mode)

    def _read(self, path: str, wanted: bool) -> "Any":
        """None for a member that was left loose."""
        if not path.endswith(".py"):
            with open(self.folder + "/modboard/code.pack", "rb") as file:
                index_size, primer_size = unpack("<2H", file.read(4))
                index = file.read(index_size)
                key = pack("<I", crc32(path.encode()))
                at = index.find(key)
                while at > 0 and at % 14:  # not the start of a record
                    at = index.find(key, at + 1)
                if at >= 0:
                    offset, size, before, length = unpack_from("<IHHH", index, at + 4)
                    if not (wanted and size):
                        return None
                    primer = file.read(primer_size)
                    file.seek(offset)
                    data = io.BytesIO(primer + file.read(size))
                    stream = deflate.DeflateIO(data, deflate.RAW, 12)
                    for left in range(before, 0, -512):  # the heap may have no room for it all
                        stream.read(min(left, 512))
                    return io.BytesIO(stream.read(length))
        raise OSError(2)  # ENOENT


if "/pack" not in sys.path:
    vfs.mount(_Pack(), "/pack")
    sys.path.insert(0, "/pack")
# Whoever imported this module holds it, so it takes the names of the package that it stood for.
del sys.modules[__name__]
globals().update(__import__(__name__).__dict__)
