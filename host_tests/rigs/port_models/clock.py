"""Simulated time, in whole nanoseconds, with the alarm interface of rp2040py's clock."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Alarm:
    def __init__(self, clock: "Clock", callback: "Callable[[], None]", on_chip: bool) -> None:
        self.callback = callback
        self.on_chip = on_chip
        self.nanos = 0
        self._clock = clock

    def schedule(self, delay_ns: int) -> None:
        self.cancel()
        self.nanos = self._clock.nanos + delay_ns
        alarms = self._clock.alarms
        index = len(alarms)
        while index and alarms[index - 1].nanos > self.nanos:
            index -= 1
        alarms.insert(index, self)

    def cancel(self) -> None:
        if self in self._clock.alarms:
            self._clock.alarms.remove(self)


class Clock:
    def __init__(self) -> None:
        self.nanos = 0
        self.alarms: list[Alarm] = []

    def create_alarm(self, callback: "Callable[[], None]", on_chip: bool = False) -> Alarm:
        """An alarm `on_chip` does not outlive a reset."""
        return Alarm(self, callback, on_chip)

    def step(self, limit_ns: int) -> None:
        """Move on to the next alarm and fire it, or to the limit if that comes first."""
        if self.alarms and self.alarms[0].nanos <= limit_ns:
            alarm = self.alarms.pop(0)
            self.nanos = alarm.nanos
            alarm.callback()
        else:
            self.nanos = max(self.nanos, limit_ns)


clock = Clock()
