"""Contacts that bounce. Polling suits them better than interrupts, which a bad contact floods."""

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms
from modbus.model.hooks import APPLY, LOCAL

from ..part import Part

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

_SLOWEST_MS = const(10)
_PROMPT_MS = const(3)


def declare(keys: "Schema") -> None:
    keys.entry("discrete_inputs", "debounce_ms", keys.Integer(0, 10000), needs="pin")
    keys.entry("input_registers", "debounce_ms", keys.Integer(0, 10000), needs="counter")


def ram(review: "Review") -> int:
    return 400 + 80 * len(list(review.entries("debounce_ms")))


def start(device: "Device", setup: "Setup") -> "Debouncer":
    return Debouncer(device)


class Debounced:
    """A pin whose level counts once it has held for `hold_ms`."""

    def __init__(self, pin: "Any", hold_ms: int, address: "int | None") -> None:
        self.hold_ms = hold_ms
        self.address = address  # if it is a discrete input
        self.on_change: Any = None
        self.pin = pin
        self.level = pin.value()
        self.differs_since: int | None = None

    def value(self) -> int:
        return self.level

    def differs(self, now: int) -> int:
        """The pin is not at its level. Give the time until that counts, or 0 if it just has."""
        if self.differs_since is None:
            self.differs_since = now
        remaining = self.hold_ms - ticks_diff(now, self.differs_since)
        if remaining > 0:
            return remaining
        self.level ^= 1
        self.differs_since = None
        if self.on_change:
            self.on_change(self.level)
        return 0


class Debouncer(Part):
    def __init__(self, device: "Device") -> None:
        self._device = device
        self._inputs: list[Debounced] = []
        self._period_ms = _SLOWEST_MS

    def steady(self, pin: "Any", hold_ms: int, address: "int | None" = None) -> Debounced:
        if not self._inputs:
            self._device.supervise(self._poll)
        self._period_ms = min(self._period_ms, max(1, hold_ms // 3))
        self._inputs.append(Debounced(pin, hold_ms, address))
        return self._inputs[-1]

    def announce(self, table: "Table", address: int) -> None:
        """Have a discrete input run its APPLY hooks when it changes, and look at it more often."""
        self._period_ms = min(self._period_ms, _PROMPT_MS)
        for each in self._inputs:
            if each.address == address:
                each.on_change = lambda level: table.run(APPLY, address, 1, LOCAL)

    async def _poll(self) -> None:
        while True:
            now, pause = ticks_ms(), self._period_ms
            for each in self._inputs:
                if each.pin.value() == each.level:
                    each.differs_since = None
                elif 0 < (remaining := each.differs(now)) < pause:
                    pause = remaining
            await sleep_ms(pause)
