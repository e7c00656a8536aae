"""Framing for TCP and UDP: a transaction id, a protocol id of 0 and a length, then the message."""

from .framer import Framer

if False:  # for the type checker
    from collections.abc import Container
    from typing import Any

    from ..core.counters import Counters

BAD_HEADER = -1


def datagram_size(data: bytes) -> int:
    """The size of the message in a datagram, or 0 if the header does not fit it."""
    size = len(data) - 6
    return size if 2 <= size <= 254 and data[2:6] == bytes((0, 0, 0, size)) else 0


def with_header(transaction: bytes, message: bytes) -> bytes:
    return transaction + bytes((0, 0, 0, len(message))) + message


def framer_for_tcp(
    rtu: bool, counters: "Counters", served: "Container[int] | None" = None
) -> "Any":
    if not rtu:
        return MbapFramer(counters)
    from .rtu import stream_framer  # most boards with TCP never need it

    return stream_framer(counters, served)


class MbapFramer(Framer):
    """`next_message` gives BAD_HEADER for a stream that can no longer be followed.

    The transaction id is the first two bytes of `wire`. Each message received puts its own there.
    """

    def __init__(self, counters: "Counters") -> None:
        super().__init__(counters, 520)
        self.message = memoryview(self.buffer)[6:]
        self.wire = bytearray(262)
        self.outgoing = memoryview(self.wire)[6:]

    def seal(self, size: int) -> int:
        self.wire[5] = size
        return size + 6

    def next_message(self, quiet_us: int = 0) -> int:
        if self.taken:
            self.drop(self.taken)
        buffer, wire, arrived = self.buffer, self.wire, self.length - 6
        if arrived < 0:
            return 0
        size = buffer[5]
        if buffer[2] or buffer[3] or buffer[4] or size < 2 or size > 254:
            return BAD_HEADER
        if size == arrived:
            self.length = 0
        elif size < arrived:
            self.taken = size + 6
        else:
            return 0
        wire[0] = buffer[0]
        wire[1] = buffer[1]
        return size
