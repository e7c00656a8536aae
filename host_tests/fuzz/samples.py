"""Good requests to start from, and a way to cut a fuzzer's bytes into parts."""

from collections.abc import Iterator

REQUESTS = [
    bytes.fromhex(text)
    for text in (
        "0107f80013 0200000009 0300030003 0400000001 0507f8ff00 0600050003 07 080000a537"
        " 08000b0000 0800010000 0800040000 0b 0c 0f0800000a02cd01 100004000204000a0102 11"
        " 140706000100010002 1509060001000100010007 16000400f20025 170003000600040001020001"
        " 180000 2b0e0100 2b0e0300 2b0e0401 41aa"
    ).split()
]


def part(flags: int, data: bytes) -> bytes:
    return bytes((flags, len(data))) + data


def parts(data: bytes) -> Iterator[tuple[int, bytes]]:
    while len(data) >= 2:
        yield data[0], data[2 : 2 + data[1]]
        data = data[2 + data[1] :]
