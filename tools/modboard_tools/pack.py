"""Many small files as one compressed one, for `modboard.packed` to read."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePosixPath

LOADER = "modboard/packed.py"
PACK = "modboard/code.pack"
_HEADER = struct.Struct("<3H")  # the sizes of the index, and of the primer packed and unpacked
_RECORD = struct.Struct("<IIH")  # the CRC of a path, an offset, and a size: 0 if it is not within
_WINDOW_BITS = 12  # the board needs a buffer of this size to unpack
_PRIMER_BYTES = 2048


def pack(files: dict[str, bytes], loader: bytes) -> dict[str, bytes]:
    """By path under `lib`. Data stays loose, and so does machine code, which shows its CPU."""
    code = [name for name in files if name.endswith(".mpy")]
    members = {name: files[name] for name in code if "_viper" not in name}
    folders = {str(parent) for name in code for parent in PurePosixPath(name).parents[:-1]}
    names = sorted({*code, *folders})
    primer = _common_names(members.values())
    # Flushed, not finished, so that each member can go on where it ends.
    compressor = zlib.compressobj(9, wbits=-_WINDOW_BITS)
    body = compressor.compress(primer) + compressor.flush(zlib.Z_SYNC_FLUSH)
    header = _HEADER.pack(len(names) * _RECORD.size, len(body), len(primer))
    start, index = len(header) + len(names) * _RECORD.size, b""
    for name in names:
        member = compressor.copy()
        packed = member.compress(members[name]) + member.flush() if name in members else b""
        record = _RECORD.pack(zlib.crc32(f"/{name}".encode()), start + len(body), len(packed))
        index, body = index + record, body + packed
    loose = {name: data for name, data in files.items() if name not in members}
    return loose | {"modboard/__init__.mpy": loader, PACK: header + index + body}


def _common_names(members: Iterable[bytes]) -> bytes:
    """Each small file would otherwise spell out the same names again."""
    counts = Counter(
        name for data in members for name in set(re.findall(rb"(?s)[^\0][\w.]{3,}\0", data))
    )
    primer = b""
    for name in sorted(counts, key=lambda name: (-(counts[name] - 1) * len(name), name)):
        if counts[name] > 1 and len(primer + name) <= _PRIMER_BYTES:
            primer = name + primer  # the most useful nearest
    return primer
