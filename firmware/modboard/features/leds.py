"""The RUN and ERROR LEDs. A pattern is 20 steps of 100 ms, lowest bit first.

Nothing here allocates, so that blinking brings on no garbage collection.
"""

from modbus.core.platform import const, sleep_ms

from ..part import Part
from ..status import FAULTS, all_alive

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


def ram(review: "Review") -> int:
    return 400 * len(review.config["leds"])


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
            before, requests = requests, 0
            for server in device.servers:
                requests += server.counters.requests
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
        """One flash for the first of `FAULTS`, two for the second, and so on."""
        pattern = 0
        for part in FAULTS:
            pattern = pattern << 3 | 1
            if part in self._device.faults or (part == "task" and not all_alive()):
                return pattern
        return 0
