"""A serial line joined to a framer: messages in, messages out, with the line's timing kept."""

from builtins import len  # found sooner among a module's own names

from ..core.platform import const, ticks_add, ticks_diff, ticks_us
from .rtu import RtuFramer

if False:  # for the type checker
    from collections.abc import Awaitable, Container

    from ..core.counters import Counters
    from ..core.types import Line
    from .framer import Framer

_LONG_AGO = const(0x1FFFFFFF)


class Link:
    def __init__(
        self,
        line: "Line",
        ascii: bool,
        silence_ms: int,
        counters: "Counters",
        served: "Container[int] | None" = None,
    ) -> None:
        self.line = line
        self.framer: Framer
        if ascii:
            from .ascii import AsciiFramer

            self.framer = AsciiFramer(counters)
        else:
            self.framer = RtuFramer(counters, served)
        # Bound once: on a Pico, finding a method takes as long as calling it.
        self._read, self._send = line.readinto, line.send
        self._next_message, self._seal = self.framer.next_message, self.framer.seal
        self._silence_us = 0 if ascii else silence_ms * 1000
        self._echo_left = 0
        self._echo_until = 0
        self._judged_us = 0  # the quiet time that the framer last heard of

    def flush(self) -> None:
        """Forget what has arrived, and follow a change of speed."""
        line, framer = self.line, self.framer
        if self._silence_us:
            framer.pause_us = line.character_us * 7 // 2
            framer.silence_us = max(self._silence_us, framer.pause_us * 2)
        self._echo_left = 0
        framer.reset()
        for _ in range(8):  # more than any driver buffers, so a babbling line cannot hold us
            framer.length = line.readinto(framer.space())
            if not framer.length:
                break
            framer.reset()

    def quiet_us(self) -> int:
        quiet = ticks_diff(ticks_us(), self.line.last_byte_us)
        return quiet if quiet >= 0 else _LONG_AGO  # the counter has wrapped since

    def receive(self) -> int:
        """The size of the next message in `framer.message`, or 0 if none has arrived."""
        framer = self.framer
        more = True
        while True:
            if framer.length and (size := self._next_message()):
                return size
            if not more:
                self._judged_us = 0
                return 0
            space = framer.space() if framer.length else framer.buffer
            now = ticks_us()  # before the read: only a read that finds nothing proves a silence
            count = self._read(space)
            if not count:
                break
            more = count == len(space)
            framer.length += count
            if self._echo_left:
                # By count, not content: the echo of some replies is a perfect request.
                count = min(count, self._echo_left)
                self._echo_left -= count
                framer.drop(count)
        if self._echo_left and ticks_diff(now, self._echo_until) >= 0:
            self._echo_left = 0  # it was lost, and must not eat the next frame
        quiet = ticks_diff(now, self.line.last_byte_us)
        self._judged_us = quiet if quiet >= 0 else _LONG_AGO
        return self._next_message(self._judged_us)

    def catch_up(self) -> None:
        """Take in what has arrived, without looking for frames."""
        self.framer.length += self.line.readinto(self.framer.space())

    def send(self, size: int) -> int:
        """Send `framer.outgoing` once the line has had its gap. Give the size on the wire."""
        line, framer = self.line, self.framer
        size = self._seal(size)
        self._send(framer.wire, size, line.gap_us)
        if framer.length:
            framer.reset()  # stray bytes after the frame we answer
        if line.echo:
            self._echo_left = size
            duration = line.gap_us + size * line.character_us + max(self._silence_us, 20000)
            self._echo_until = ticks_add(ticks_us(), duration)
        return size

    def wait(self, timeout_us: int = 0) -> "Awaitable[None]":
        """Until there may be something to receive, or the timeout if that is not 0."""
        patience = 0
        if self._echo_left:
            patience = max(1, ticks_diff(self._echo_until, ticks_us()))
        elif self.framer.length:
            judged = self._judged_us
            patience = max(1, self.framer.patience_us(judged) + judged - self.quiet_us())
        if patience and not 0 < timeout_us < patience:
            timeout_us = patience
        return self.line.wait(timeout_us)
