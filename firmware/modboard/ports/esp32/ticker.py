"""One periodic hardware timer, started once and never stopped, for all that needs a timer.

On v1.26 to v1.28 each `Timer.init` takes a reference that is never given back. The count wraps at
256, and the driver then resets the timers, the watchdog and, on the first ESP32, the clock.
"""

from machine import Timer

from modbus.core.platform import const

if False:  # for the type checker
    from collections.abc import Callable

# No faster: during a long C call, ticks fill the queue of eight that counters' edges need too.
TICK_US = const(4000)

jobs: "list[Callable[[], None]]" = []
_number = -1


def start(number: int) -> None:
    """Take this timer, unless one is running. Timer 0 gives way, since closing a UART stops it."""
    global _number
    if _number > 0 or _number == number:
        return
    if _number == 0:
        Timer(0).deinit()
    try:
        timer = Timer(number)
    except ValueError:  # a C6 has three UARTs, but two timers
        timer = Timer(1)
    timer.init(mode=Timer.PERIODIC, period=TICK_US // 1000, callback=_tick)
    _number = number


def _tick(timer: Timer) -> None:
    for job in jobs:
        job()


class SharedTimer:
    """A periodic `machine.Timer` that counts these ticks. Its period is in milliseconds."""

    PERIODIC = Timer.PERIODIC

    def __init__(self) -> None:
        self._job = self._count_tick  # bound once, so that it can be found again

    def init(self, *, mode: int, period: int, callback: "Callable[[object], None]") -> None:
        self.deinit()
        self._callback = callback
        self._left = self._ticks = max(1, period * 1000 // TICK_US)
        jobs.append(self._job)
        start(0)

    def deinit(self) -> None:
        if self._job in jobs:
            jobs.remove(self._job)

    def _count_tick(self) -> None:
        self._left -= 1
        if not self._left:
            self._left = self._ticks
            self._callback(self)
