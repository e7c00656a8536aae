"""The hardware watchdog."""

from modbus.core.platform import const, sleep_ms

from ..part import Part
from ..status import all_alive

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

# After each reset there is time for Ctrl-C, however sick the device is.
_GRACE_MS = const(3000)
_START_UP_TIMEOUT_MS = const(8000)
_FEED_MS = const(200)


def declare(keys: "Schema") -> None:
    keys.top("watchdog", keys.Object({"timeout_ms": keys.Integer(2000, 60000)}, "timeout_ms"))


def check(review: "Review") -> None:
    longest = review.rules.longest_watchdog_ms(review.board)
    if review.config["watchdog"]["timeout_ms"] > longest:
        review.problems.add("watchdog.timeout_ms", f"this chip's limit is {longest}")


def ram(review: "Review") -> int:
    return 500


def start(device: "Device", setup: "Setup") -> "Watchdog":
    return Watchdog(device, setup)


class Watchdog(Part):
    def __init__(self, device: "Device", setup: "Setup") -> None:
        self._machine = setup.machine
        self._device = device
        self._peripherals = device.peripherals()  # now: at the stop, the heap may be full
        self._timeout_ms = setup.config["watchdog"]["timeout_ms"]
        self._timer: Any = None
        self._armed_ms = 0

    async def begin(self) -> None:
        """Not before the device is whole: the configuration that is tried next may not feed it."""
        self._arm(max(self._timeout_ms, _START_UP_TIMEOUT_MS))
        self._device.supervise(self._feed_while_well)

    def after_stop(self, interrupted: bool) -> None:
        if interrupted and self._timer:  # mpremote needs the board to stay up
            self._timer.feed()
            self._peripherals.release_watchdog()

    def wait_for(self, slow_call: "Callable[[], None]") -> None:
        """Make a call that may block for longer than the timeout, with the patience of a start."""
        armed_ms = self._armed_ms
        if not armed_ms or not all_alive():  # arming feeds it, which a sick device must not
            return slow_call()
        self._arm(max(armed_ms, _START_UP_TIMEOUT_MS))
        try:
            slow_call()
        finally:
            self._arm(armed_ms)

    def _arm(self, timeout_ms: int) -> None:
        self._armed_ms = timeout_ms
        self._timer = self._machine.WDT(timeout=timeout_ms)

    async def _feed_while_well(self) -> None:
        self._timer.feed()
        await sleep_ms(_GRACE_MS)
        self._arm(self._timeout_ms)
        while True:
            if all_alive():
                self._timer.feed()
            await sleep_ms(_FEED_MS)
