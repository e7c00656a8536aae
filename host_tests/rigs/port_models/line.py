"""The far end of a serial line: a sender, a scripted responder and a recorder.

The emulated Pico and the port models share it, so it runs on CPython and on MicroPython.
"""

from .trace import Exchange, Frame, split_frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    Responder = Callable[[bytes], tuple[bytes, float] | None]

_SPEED_TOLERANCE = 0.03
_DEFAULT_BAUD, _DEFAULT_CHAR_BITS = 19200, 11


class Line:
    """`baud` and `char_bits` are the far end's own; None follows the chip's UART.

    `clock` has `nanos` and `create_alarm()`. `uart`, once attached, has `enabled`, `baud`,
    `char_bits`, `busy` and `feed_byte()`, and reports each character to `transmitted()`.
    """

    def __init__(
        self, clock: "Any", baud: "int | None" = None, char_bits: "int | None" = None
    ) -> None:
        self.baud = baud
        self.char_bits = char_bits
        self.uart: Any = None
        self.echo = False
        self.sent: list[tuple[float, float, int]] = []  # by the chip: start_us, end_us, byte
        self.de_edges: list[tuple[float, bool]] = []
        self.mismatches = 0  # characters, either way, that met other settings
        self.collisions = 0  # characters that arrived while the chip was sending
        self._clock = clock
        self._queue: list[tuple[int, int, int, float, int]] = []  # end, start, byte, baud, bits
        self._arrival = clock.create_alarm(self._on_arrival)
        self._silence = clock.create_alarm(self._on_silence)
        self._responder: Responder | None = None
        self._request = bytearray()
        self._sent_until_us = 0.0

    @property
    def now_us(self) -> float:
        return self._clock.nanos / 1e3

    @property
    def char_us(self) -> float:
        baud, bits = self._settings()
        return bits * 1e6 / baud

    @property
    def receiving(self) -> bool:
        """Whether a character is on its way to the chip."""
        return bool(self._queue) and self._queue[0][1] < self._clock.nanos

    def send(self, data: bytes, at_us: "float | None" = None, gap_us: float = 0) -> float:
        """Schedule characters, `gap_us` apart, and give the time of the last stop bit's end.

        They start at `at_us`; by default now, or behind whatever is already scheduled.
        """
        baud, bits = self._settings()
        if at_us is None:
            at_us = self._queue[-1][0] / 1e3 if self._queue else self.now_us
        elif at_us < self.now_us - 0.001:
            raise ValueError("at_us is in the past")
        char_ns = bits * 1e9 / baud
        end_ns = round(at_us * 1e3)
        behind = not self._queue or self._queue[-1][0] <= end_ns
        for index, value in enumerate(data):
            start_ns = at_us * 1e3 + index * (char_ns + gap_us * 1e3)
            end_ns = round(start_ns + char_ns)
            self._queue.append((end_ns, round(start_ns), value, baud, bits))
        if not behind:
            self._queue.sort()
        self._await_arrival()
        return end_ns / 1e3

    def respond(self, responder: "Responder | None") -> None:
        """Answer the chip: `responder(request)` gives `(reply, delay_us)`, or None for silence.

        A request ends at 1.5 characters of silence, which is therefore the shortest delay.
        """
        self._responder = responder
        self._request = bytearray()

    def frames(self, silence_us: "float | None" = None) -> list[Frame]:
        """All that the chip has sent, split at silences of three characters by default."""
        return split_frames(self.sent, self.de_edges, silence_us or 3 * self.char_us)

    def exchange(
        self, request: bytes, timeout_us: float = 200e3
    ) -> "Generator[float, None, Exchange]":
        """Send a request and collect what follows, until eight characters or 4 ms of silence.

        Yields the microseconds to let pass: use it with `yield from`.
        """
        first, mismatches = len(self.sent), self.mismatches
        asked_us = self.send(request)
        quiet_us = max(8 * self.char_us, 4000)
        yield asked_us - self.now_us
        while True:
            answered = len(self.sent) > first
            until_us = self._sent_until_us + quiet_us if answered else asked_us + timeout_us
            if self.now_us >= until_us and not (self.uart and self.uart.busy):
                break
            yield 500
        frame = Frame(self.sent[first:], self.de_edges) if answered else None
        return Exchange(asked_us, frame, self.mismatches - mismatches)

    def clear(self) -> None:
        """Forget what was recorded."""
        self.sent.clear()
        self.de_edges.clear()
        self.mismatches = self.collisions = 0

    def transmitted(self, start_ns: float, value: int) -> None:
        """Take a character from the chip as its stop bit ends."""
        if self.echo:
            self.uart.feed_byte(value)
        value = self._as_heard(value, *self._settings())
        self._sent_until_us = self.now_us
        self.sent.append((start_ns / 1e3, self.now_us, value))
        if self._responder:
            self._request.append(value)
            self._silence.schedule(round(1500 * self.char_us))

    def _settings(self) -> tuple[float, int]:
        if self.uart and self.uart.enabled:
            return self.baud or self.uart.baud, self.char_bits or self.uart.char_bits
        return self.baud or _DEFAULT_BAUD, self.char_bits or _DEFAULT_CHAR_BITS

    def _as_heard(self, value: int, baud: float, bits: int) -> int:
        if abs(baud / self.uart.baud - 1) <= _SPEED_TOLERANCE and bits == self.uart.char_bits:
            return value
        self.mismatches += 1
        return value ^ 0xFF  # wrong for certain, unlike real garbage

    def _await_arrival(self) -> None:
        if self._queue:
            self._arrival.schedule(max(0, self._queue[0][0] - self._clock.nanos))

    def _on_arrival(self) -> None:
        _, start_ns, value, baud, bits = self._queue.pop(0)
        self._await_arrival()
        if self.uart and self.uart.enabled:
            if self.uart.busy or self._sent_until_us > start_ns / 1e3:
                self.collisions += 1
            self.uart.feed_byte(self._as_heard(value, baud, bits))

    def _on_silence(self) -> None:
        if (self.uart and self.uart.busy) or not self._responder:
            return
        request, self._request = bytes(self._request), bytearray()
        answer = self._responder(request)
        if answer:
            self.send(answer[0], max(self.now_us, self._sent_until_us + answer[1]))
