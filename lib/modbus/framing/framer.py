"""What the RTU, ASCII and MBAP framers share. They take bytes and a time, and give messages.

To receive, read into `space()`, add the count to `length`, and call `next_message` until it gives
0. Each message lies at the start of `message` until the next call. To send, write a message into
`outgoing`, and `seal` it: the frame is then at the start of `wire`.
"""

from ..core.loops import copy_bytes

if False:  # for the type checker
    from ..core.counters import Counters
    from ..core.types import Buffer


class Framer:
    # A stream that has stopped for `pause_us` may be between frames. After `silence_us` it is.
    pause_us = silence_us = 0
    damaged_unit = -1  # the first byte of what was last thrown away as a damaged frame
    message: "Buffer"
    outgoing: "Buffer"
    wire: bytearray

    def __init__(self, counters: "Counters", capacity: int) -> None:
        self.counters = counters
        self.buffer = bytearray(capacity)
        self.taken = 0  # how many of the buffer's bytes are the message last given
        self.length = 0

    def space(self) -> "Buffer":
        return memoryview(self.buffer)[self.length :] if self.length else self.buffer

    if False:  # for the type checker: each framer has these

        def next_message(self, quiet_us: int = 0) -> int:
            """The size of the next message, or 0. `quiet_us` is the time since the last byte."""

        def seal(self, size: int) -> int: ...

    def patience_us(self, quiet_us: int) -> int:
        """How much longer a silence could change the answer of `next_message`; 0 if never."""
        if not self.length or not self.silence_us:
            return 0
        return max(1, (self.pause_us if quiet_us < self.pause_us else self.silence_us) - quiet_us)

    def is_overtaken(self) -> bool:
        """Whether another frame has begun since the last message. A few stray bytes are none."""
        return self.length - self.taken >= 4

    def drop(self, count: int) -> None:
        self.taken = 0
        self.length -= count
        if self.length:
            copy_bytes(self.buffer, 0, self.buffer, count, self.length)

    def reset(self) -> None:
        """Forget all that has arrived."""
        self.counters.noise_bytes += self.length - self.taken
        self.length = self.taken = 0
