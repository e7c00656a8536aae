"""The RUN and ERROR LEDs. A pattern is 20 steps of 100 ms, lowest bit first."""

from modbus.core.platform import const, sleep_ms

from .status import FAULTS, faults

if False:  # for the type checker
    from typing import Any

    from .device import Device

_STEPS = const(20)
_SLOW = const(0x07C1F)
_FAST = const(0x55555)
_ONE_FLASH = const(0x00001)


class Leds:
    """Each LED is (pin, invert), or None."""

    def __init__(self, device: "Device", run: "Any", error: "Any") -> None:
        self._device = device
        self._run = run
        self._error = error

    async def blink(self) -> None:
        device = self._device
        requests = 0
        while True:
            before, requests = requests, sum([each.counters.requests for each in device.servers])
            run = _ONE_FLASH if device.held else _FAST if requests != before else _SLOW
            error = self._error_pattern()
            for step in range(_STEPS):
                _show(self._run, run >> step & 1)
                _show(self._error, 1 if device.failsafe_causes else error >> step & 1)
                await sleep_ms(100)

    def show_stopped(self) -> None:
        _show(self._run, 0)
        _show(self._error, 1)

    def _error_pattern(self) -> int:
        present = faults(self._device)
        for index, part in enumerate(FAULTS):
            if part in present:
                return sum([1 << flash * 3 for flash in range(index + 1)])
        return 0


def _show(led: "Any", lit: int) -> None:
    if led:
        led[0].value(lit ^ led[1])
