"""No framer raises, sticks or invents a message, however the bytes are split."""

from framing_checks import FRAMERS, PAUSE, SILENCE, frame, messages_in
from samples import REQUESTS, part, parts

_KINDS = list(FRAMERS)
_FRAMED = 4  # a fuzzer would never hit on a checksum, so it may ask for one
SEEDS = [
    bytes((kind, 3)) + part(1, b"\x02\x10\0") + part(_FRAMED | 1, b"\1" + request) * 2
    for kind in range(len(_KINDS))
    for request in REQUESTS
]


def check(data: bytes) -> None:
    if len(data) < 2:
        return
    kind = _KINDS[data[0] % len(_KINDS)]
    bursts = []
    for flags, content in parts(data[2:]):
        if flags & _FRAMED and content:
            content = frame(kind, content[:254])
        quiet_us = (0, PAUSE, SILENCE, 0)[flags & 3]
        pause_at = flags >> 3
        if pause_at:
            bursts.append((content[:pause_at], PAUSE))
        bursts.append((content[pause_at:], quiet_us))
    assert messages_in(kind, bursts, [data[1] + 1]) == messages_in(kind, bursts, [1000])
