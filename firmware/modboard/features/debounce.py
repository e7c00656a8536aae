"""Contacts that bounce. Polling suits them better than interrupts, which a bad contact floods."""

from modbus.core.platform import sleep_ms, ticks_diff, ticks_ms

from ..part import Part

if False:  # for the type checker
    from typing import Any

    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    keys.entry("discrete_inputs", "debounce_ms", keys.Integer(0, 10000), needs="pin")
    keys.entry("input_registers", "debounce_ms", keys.Integer(0, 10000), needs="counter")


def start(device: "Device", setup: "Setup") -> "Debouncer":
    return Debouncer(device)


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


class Debouncer(Part):
    def __init__(self, device: "Device") -> None:
        self._device = device
        self._inputs: list[Debounced] = []

    def steady(self, pin: "Any", hold_ms: int) -> Debounced:
        if not self._inputs:
            self._device.supervise(self._poll)
        self._inputs.append(Debounced(pin, hold_ms))
        return self._inputs[-1]

    async def _poll(self) -> None:
        inputs = self._inputs
        period = min(max(1, min([each.hold_ms for each in inputs]) // 3), 10)
        while True:
            await sleep_ms(period)
            now = ticks_ms()
            for each in inputs:
                each.poll(now)
