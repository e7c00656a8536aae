"""A line for ports whose callbacks are soft. Those are dropped when their queue is full.

So the event loop asks the line itself, each time it wakes, whether there is anything to do.
"""

from modbus.core.platform import Flag, ticks_add, ticks_diff, ticks_us

from .line import Line

if False:  # for the type checker
    from collections.abc import Awaitable
    from typing import Any


class _PolledFlag(Flag):
    def __init__(self, line: "PolledLine") -> None:
        super().__init__()
        self._line = line

    def ioctl(self, request: int, events: int) -> int:
        if self._line.is_open:  # `any` raises once an ESP32's driver is gone
            self._line.poll()
        return Flag.ioctl(self, request, events)


class PolledLine(Line):
    # Input that no callback has announced wakes the waiter once it has rested this long.
    REST_CHARACTERS = 0

    def __init__(self, uart: int, **settings: "Any") -> None:
        self.flag = _PolledFlag(self)
        self.is_open = True
        self._wake_us: int | None = None
        self._count = self._counted_us = 0
        super().__init__(uart, **settings)

    def wait(self, timeout_us: int = 0) -> "Awaitable[None]":
        """It may end early. With a timeout, it also ends when a frame has been sent."""
        self._wake_us = None
        if timeout_us:
            self.wake_when_sent = True  # first, since the send may end at any moment
            if not self.sending:
                self.wake_when_sent = False
                self._wake_us = ticks_add(ticks_us(), timeout_us)
        return self.flag.wait()

    def close(self) -> None:
        self.is_open = False
        super().close()

    def on_input(self, uart: "Any") -> None:
        if self.is_open:
            self.stamped_count = uart.any()
            self.stamp_us = ticks_us()
            self.flag.set()

    def end_wait(self) -> None:
        """Wake the waiter if its time is up."""
        wake_us = self._wake_us
        if wake_us is not None and ticks_diff(wake_us, ticks_us()) <= 0:
            self._wake_us = None
            self.flag.set()

    def poll(self) -> None:
        if self.sending:
            return
        self.end_wait()
        count = self.uart.any()
        if count != self._count:
            self._count, self._counted_us = count, ticks_us()
        if count:
            rested = abs(ticks_diff(ticks_us(), self._counted_us))
            if rested >= self.REST_CHARACTERS * self.character_us:
                self.flag.set()
