"""RTU framing, by expected length and CRC: each frame starts where the last one ended.

That needs no timing. When it fails, or a function's length is unknown, silence gets it back in
step: only a frame that ends where the line went quiet is believed. Sliding along the bytes instead
would obey any request that happened to lie inside a damaged frame's data.
"""

from ..core.loops import crc16, crc_start
from ..core.platform import const
from .framer import Framer

if False:  # for the type checker
    from collections.abc import Container

    from ..core.counters import Counters

SHORTEST = const(4)
LONGEST = const(256)
_KEPT = const(260)  # the longest frame, and a few stray bytes after it

# By function, ten to a line: a frame's size, or 0 if that is unknown. Where _COUNTED is added,
# the size is that of a frame with no data, whose last byte before the CRC counts the data.
_COUNTED = const(0x80)
_REQUEST_RULES = const(
    b"\x00\x08\x08\x08\x08\x08\x08\x04\x08\x00"
    b"\x00\x04\x04\x00\x00\x89\x89\x04\x00\x00"
    b"\x85\x85\x0a\x8d\x06\x00\x00\x00\x00\x00"
    b"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
    b"\x00\x00\x00\x07"
)
_REPLY_RULES = const(
    b"\x00\x85\x85\x85\x85\x08\x08\x05\x08\x00"
    b"\x00\x08\x85\x00\x00\x08\x08\x85\x00\x00"
    b"\x85\x85\x0a\x85\x86"
)
_EXCEPTION_SIZE = const(5)


class RtuFramer(Framer):
    """Frames for the units in `served` can only be requests; others' may be replies.

    Without `served`, this is a client's framer, and every frame is a reply.
    """

    _pause_at = 0  # how many of the buffered bytes came before the latest pause
    _bad_bursts = 0
    _overrun = False

    def __init__(self, counters: "Counters", served: "Container[int] | None" = None) -> None:
        super().__init__(counters, 320)
        self.message = self.buffer
        self.outgoing = self.wire = bytearray(LONGEST)
        self._served = served
        self._lost = False

    def seal(self, size: int) -> int:
        wire = self.wire
        crc = crc16(wire, 0, size)
        wire[size] = crc & 0xFF
        wire[size + 1] = crc >> 8
        return size + 2

    def next_message(self, quiet_us: int = 0) -> int:
        if self.taken:
            self.drop(self.taken)
        buffer, served, length = self.buffer, self._served, self.length
        if self._lost:
            size = -1
        elif served and length >= SHORTEST and buffer[0] in served:  # ours: the short way
            size = 8  # of every read, and every write of one value
            if length != 8 or not 0 < buffer[1] < 7 or crc16(buffer, 0, 8):
                size = _try(buffer, _REQUEST_RULES, 0, length)
        else:
            while served is None and self.length and not buffer[0]:
                self.counters.noise_bytes += 1  # a driver switching on: unit 0 never replies
                self.drop(1)
            size = self._measure(0, self.length)
        if size <= 0:
            if not size and (not self.length or quiet_us < self.pause_us or not quiet_us):
                return 0
            self._lost = size < 0
            size = self._recover(quiet_us)
            if not size:
                return 0
        if size == self.length:
            self.length = 0
        else:
            self.taken = size
        self._pause_at = 0
        return size - 2

    def reset(self) -> None:
        Framer.reset(self)
        self._lost = self._overrun = False
        self._pause_at = self._bad_bursts = 0

    def _measure(self, start: int, end: int) -> int:
        """The size of the good frame at `start`; 0 if more bytes may yet make one; else -1."""
        if end - start < SHORTEST:
            return 0
        request = -1
        if self._served is not None:
            request = _try(self.buffer, _REQUEST_RULES, start, end)
            if self.buffer[start] in self._served:
                return request
        reply = _try(self.buffer, _REPLY_RULES, start, end)
        # Were both good, the shorter would have won had the bytes come one by one.
        return min(request, reply) if request > 0 and reply > 0 else max(request, reply)

    def _recover(self, quiet_us: int) -> int:
        """Drop what precedes a frame that silence vouches for, and give its size; or give 0."""
        if self._lost and self.length > _KEPT:
            self._trim()
        end = self.length
        final = quiet_us >= self.silence_us > 0
        if not final and (quiet_us < self.pause_us or not quiet_us or self._pause_at == end):
            return 0
        if self._lost or final:
            start = self._find_start(end)
        else:  # the head may yet be completed: USB adapters deliver in batches
            start = self._pause_at
            if self._measure(start, end) <= 0 or not 0 <= self._find_start(end) <= start:
                start = -1
        if start >= 0:
            self._discard(start)
            size = self._measure(0, self.length)
            return size if size > 0 else self.length
        self._bad_bursts += self._lost and end - self._pause_at >= SHORTEST
        self._pause_at = end
        if final:
            self._discard(end)
        return 0

    def _find_start(self, end: int) -> int:
        """Where the run of good frames that reaches `end` begins, or -1."""
        # Silence on both sides needs no length rule, as for a vendor's function.
        for start in (0, self._pause_at):
            if SHORTEST <= end - start <= LONGEST and not crc16(self.buffer, start, end):
                return start
        start = self._frame_before(end)
        if start < 0:
            start = self._frame_before(end - 1)  # a driver switching off can add a byte
        while start > 0:
            earlier = self._frame_before(start)
            if earlier < 0:
                break
            start = earlier
        return start

    def _frame_before(self, end: int) -> int:
        """The start of a frame of known length with only zeros from it to `end`, or -1."""
        start = crc_start(self.buffer, 0, end)
        while start >= 0 and self._measure(start, end) <= 0:
            start = crc_start(self.buffer, start + 1, end)
        return start

    def _trim(self) -> None:
        count = self.length - _KEPT
        if not self._pause_at and not self._overrun:
            self._overrun = True
            self.counters.overruns += 1
        self.counters.noise_bytes += count
        self._pause_at = max(0, self._pause_at - count)
        self.drop(count)

    def _discard(self, count: int) -> None:
        """Throw bytes away and take what follows to be in step."""
        if count >= SHORTEST:
            self.counters.checksum_errors += self._bad_bursts or 1
            self.damaged_unit = self.buffer[0]
        self.counters.noise_bytes += count
        self._lost = self._overrun = False
        self._pause_at = self._bad_bursts = 0
        self.drop(count)


def stream_framer(counters: "Counters", served: "Container[int] | None" = None) -> RtuFramer:
    """For RTU over TCP, where a frame's segments can be far apart if one is sent again."""
    framer = RtuFramer(counters, served)
    framer.pause_us = 2000
    framer.silence_us = 500_000
    return framer


def _try(buffer: bytearray, rules: bytes, start: int, end: int) -> int:
    function = buffer[start + 1]
    if function < len(rules) and rules[function]:
        size = rules[function]
    elif function & 0x80 and rules == _REPLY_RULES:
        size = _EXCEPTION_SIZE
    else:
        return -1
    if size & _COUNTED:
        size -= _COUNTED
        if start + size - 3 >= end:
            return 0
        size += buffer[start + size - 3]
        if size > LONGEST:
            return -1
    if start + size > end:
        return 0
    return -1 if crc16(buffer, start, start + size) else size
