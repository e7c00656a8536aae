"""The RUN and ERROR LEDs. A pattern is 20 steps of 100 ms, lowest bit first."""

from modbus.core.platform import const, sleep_ms

from ..part import Part
from ..status import FAULTS, faults

if False:  # for the type checker
    from typing import Any

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

_STEPS = const(20)
_SLOW = const(0x07C1F)
_FAST = const(0x55555)
_ONE_FLASH = const(0x00001)


def declare(keys: "Schema") -> None:
    led = keys.Object({"pin": keys.Pin(), "invert": keys.Boolean()}, "pin")
    keys.top("leds", keys.Object({"run": led, "error": led}))


def check(review: "Review") -> None:
    leds = review.config["leds"]
    for key in sorted(leds):
        review.wiring.claim(leds[key], "pin", "led", "leds." + key)


def start(device: "Device", setup: "Setup") -> "Leds | None":
    return Leds(device, setup) if setup.config["leds"] else None


class Led:
    """Without keys it shows nothing."""

    def __init__(self, setup: "Setup", keys: "dict[str, Any] | None") -> None:
        self._invert = int(keys.get("invert", False)) if keys else 0
        self._pin: Any = keys and setup.output_pin(keys["pin"], self._invert)

    def show(self, lit: int) -> None:
        if self._pin:
            self._pin.value(lit ^ self._invert)


class Leds(Part):
    def __init__(self, device: "Device", setup: "Setup") -> None:
        leds = setup.config["leds"]
        self._device = device
        self._run = Led(setup, leds.get("run"))
        self._error = Led(setup, leds.get("error"))
        device.supervise(self._blink)

    async def _blink(self) -> None:
        device = self._device
        requests = 0
        while True:
            before, requests = requests, sum([each.counters.requests for each in device.servers])
            run = _ONE_FLASH if device.held else _FAST if requests != before else _SLOW
            error = self._error_pattern()
            for step in range(_STEPS):
                self._run.show(run >> step & 1)
                self._error.show(1 if device.failsafe_causes else error >> step & 1)
                await sleep_ms(100)

    def stop(self) -> None:
        self._run.show(0)
        self._error.show(1)

    def _error_pattern(self) -> int:
        present = faults(self._device)
        for index, part in enumerate(FAULTS):
            if part in present:
                return sum([1 << flash * 3 for flash in range(index + 1)])
        return 0
