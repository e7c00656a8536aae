"""Framing for TCP and UDP: a transaction id, a protocol id of 0 and a length, then the message."""

from .framer import Framer

if False:  # for the type checker
    from ..core.counters import Counters

BAD_HEADER = -1


def datagram_size(data: bytes) -> int:
    """The size of the message in a datagram, or 0 if the header does not fit it."""
    size = len(data) - 6
    return size if 2 <= size <= 254 and data[2:6] == bytes((0, 0, 0, size)) else 0


def with_header(transaction: bytes, message: bytes) -> bytes:
    return transaction + bytes((0, 0, 0, len(message))) + message


class MbapFramer(Framer):
    """`next_message` gives BAD_HEADER for a stream that can no longer be followed.

    `transaction` is that of the last message received, and goes into the next one sealed.
    """

    def __init__(self, counters: "Counters") -> None:
        super().__init__(counters, 520)
        self.message = memoryview(self.buffer)[6:]
        self.wire = bytearray(262)
        self.outgoing = memoryview(self.wire)[6:]
        self.transaction = 0

    def seal(self, size: int) -> int:
        wire = self.wire
        wire[0] = self.transaction >> 8
        wire[1] = self.transaction & 0xFF
        wire[5] = size
        return size + 6

    def next_message(self, quiet_us: int = 0) -> int:
        if self.taken:
            self.drop(self.taken)
        if self.length < 6:
            return 0
        buffer = self.buffer
        size = buffer[5]
        if buffer[2] or buffer[3] or buffer[4] or not 2 <= size <= 254:
            return BAD_HEADER
        if self.length < size + 6:
            return 0
        self.transaction = buffer[0] << 8 | buffer[1]
        if self.length == size + 6:
            self.length = 0
        else:
            self.taken = size + 6
        return size
