"""Contacts that bounce. Polling suits them better than interrupts, which a bad contact floods."""

from modbus.core.platform import sleep_ms, ticks_diff, ticks_ms

if False:  # for the type checker
    from typing import Any


class Debounced:
    """A pin whose level counts once it has held for `hold_ms`."""

    def __init__(self, pin: "Any", hold_ms: int) -> None:
        self.hold_ms = hold_ms
        self.on_change: Any = None
        self._pin = pin
        self._level = pin.value()
        self._differs_since: int | None = None

    def value(self) -> int:
        return self._level

    def poll(self, now: int) -> None:
        if self._pin.value() == self._level:
            self._differs_since = None
        elif self._differs_since is None:
            self._differs_since = now
        elif ticks_diff(now, self._differs_since) >= self.hold_ms:
            self._level ^= 1
            self._differs_since = None
            if self.on_change:
                self.on_change(self._level)


async def poll_forever(inputs: "list[Debounced]") -> None:
    period = min(max(1, min([each.hold_ms for each in inputs]) // 3), 10)
    while True:
        await sleep_ms(period)
        now = ticks_ms()
        for each in inputs:
            each.poll(now)
