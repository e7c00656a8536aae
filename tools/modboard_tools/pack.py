"""Many small files as one compressed one, for `modboard.packed` to read."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable

LOADER = "modboard/packed.mpy"
_WINDOW_BITS = 12  # the board needs a buffer of this size to unpack
_PRIMER_BYTES = 2048


def pack(files: dict[str, bytes], loader: bytes) -> dict[str, bytes]:
    """By path under `lib`. Data stays loose, and so does machine code, which shows its CPU."""
    members = {
        name: data for name, data in files.items() if name.endswith(".mpy") and "_viper" not in name
    }
    result = {name: data for name, data in files.items() if name not in members}
    index = "".join(f"{name} -1\n" for name in result)
    primer = _common_names(members.values())
    # Flushed, not finished, so that each member can go on where it ends.
    compressor = zlib.compressobj(9, wbits=-_WINDOW_BITS)
    body = compressor.compress(primer) + compressor.flush(zlib.Z_SYNC_FLUSH)
    index += f". {len(body)} {len(primer)}\n"
    for name, data in members.items():
        member = compressor.copy()
        packed = member.compress(data) + member.flush()
        index += f"{name} {len(body)} {len(packed)}\n"
        body += packed
    compressor = zlib.compressobj(9, wbits=-_WINDOW_BITS)
    head = compressor.compress(index.encode()) + compressor.flush()
    code = len(head).to_bytes(2, "big") + head + body
    return result | {"modboard/__init__.mpy": loader, "modboard/code.pack": code}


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
