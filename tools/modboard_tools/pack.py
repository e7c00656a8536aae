"""Many small files as one compressed one, for `modboard.packed` to read."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePosixPath

LOADER = "modboard/packed.py"
PACK = "modboard/code.pack"
_HEADER = struct.Struct("<2H")  # the sizes of the index, and of the packed primer
# The CRC of a path; its run's offset and size, 0 if it is not within; and its place in the run.
_RECORD = struct.Struct("<IIHHH")
_WINDOW_BITS = 12  # the board needs a buffer of this size to unpack
_PRIMER_BYTES = 2048


def pack(files: dict[str, bytes], loader: bytes, run_bytes: int = 0) -> dict[str, bytes]:
    """By path under `lib`. Data stays loose, and so does machine code, which shows its CPU.

    Files are compressed together up to `run_bytes`. That saves flash, and slows each import.
    """
    code = [name for name in files if name.endswith(".mpy")]
    members = {name: files[name] for name in sorted(code) if "_viper" not in name}
    folders = {str(parent) for name in code for parent in PurePosixPath(name).parents[:-1]}
    places = dict.fromkeys(sorted({*code, *folders}), (0, 0, 0, 0))
    primer = _common_names(members.values())
    # Flushed, not finished, so that each run can go on where it ends.
    compressor = zlib.compressobj(9, wbits=-_WINDOW_BITS)
    body = compressor.compress(primer) + compressor.flush(zlib.Z_SYNC_FLUSH)
    header = _HEADER.pack(len(places) * _RECORD.size, len(body))
    start = len(header) + len(places) * _RECORD.size
    for run in _runs(members, run_bytes):
        stream, before = compressor.copy(), len(primer)
        packed = stream.compress(b"".join(run.values())) + stream.flush()
        for name, data in run.items():
            places[name] = (start + len(body), len(packed), before, len(data))
            before += len(data)
        body += packed
    index = b"".join(_RECORD.pack(zlib.crc32(f"/{n}".encode()), *places[n]) for n in places)
    loose = {name: data for name, data in files.items() if name not in members}
    return loose | {"modboard/__init__.mpy": loader, PACK: header + index + body}


def _runs(members: dict[str, bytes], run_bytes: int) -> list[dict[str, bytes]]:
    runs: list[dict[str, bytes]] = []
    for name, data in members.items():
        if not runs or sum(map(len, runs[-1].values())) + len(data) > run_bytes:
            runs.append({})
        runs[-1][name] = data
    return runs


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
