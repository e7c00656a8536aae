"""A safety net for ports whose callbacks are soft: those are dropped when their queue is full."""

from modbus.core.platform import Flag, const, ticks_diff, ticks_us

if False:  # for the type checker
    from .line import Line

# While sending, the timer fires ahead of time. Its interrupt wakes the event loop even if its
# callback is dropped, and on an ESP32 the next chance would be 10 ms later.
AHEAD_US = const(400)


class PolledFlag(Flag):
    """The event loop polls this whenever it wakes, and it stands in for a lost callback.

    Input that no callback has announced sets it, after resting for `rest_characters`.
    """

    def __init__(self, line: "Line", rest_characters: int) -> None:
        super().__init__()
        self.watching = True
        self._line = line
        self._rest_characters = rest_characters
        self._count = self._counted_us = 0

    def ioctl(self, request: int, events: int) -> int:
        line, now = self._line, ticks_us()
        if line._state and ticks_diff(line._due_us, now) < (AHEAD_US if line.sending else 0):
            import micropython

            try:  # through the queue, so that it cannot run at the same time as the real one
                micropython.schedule(line._timer_callback, None)
            except RuntimeError:
                self.set()  # go round again rather than sleep
        if self.watching and not line.sending:
            count = line._uart.any()
            if count != self._count:
                self._count, self._counted_us = count, now
            rested = abs(ticks_diff(now, self._counted_us))
            if count and rested >= self._rest_characters * line.character_us:
                self.set()
        return Flag.ioctl(self, request, events)
