"""The timers that put the outputs in their safe states."""

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

from .. import log
from ..part import Part

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

# The bits of `Device.failsafe_causes`.
NO_MASTER = const(1)
NO_APP = const(2)
_CHECK_MS = const(100)
_STUCK_MS = const(300)
_MOST_MISSED = const(10)  # more than the 8 callbacks that can queue up during a flash write


def declare(keys: "Schema") -> None:
    master = {"timeout_ms": keys.Integer(0, 86_400_000), "heard": keys.Choice("any", "writes")}
    keys.top("failsafe", keys.Object(master, "timeout_ms"))
    keys.top("app", keys.Object({"watchdog_ms": keys.Integer(10, 86_400_000)}))


class Watch:
    """`latest()` is when the other side was last heard. Only a change of it is trusted."""

    def __init__(
        self, device: "Device", cause: int, timeout_ms: int, latest: "Callable[[], Any]"
    ) -> None:
        self._device = device
        self._cause = cause
        self._timeout_ms = timeout_ms
        self._latest = latest
        self._seen = latest()
        self._missed = 0  # turns that the task has missed, while tripped
        self._since = self._task_ran_ms = ticks_ms()

    async def run(self) -> None:
        while True:
            self._task_ran_ms = ticks_ms()
            self._missed = 0
            await sleep_ms(min(self._check(), _CHECK_MS))

    def stand_in(self) -> None:
        """From a timer, and only while the task cannot run: the tables have no locks."""
        if ticks_diff(ticks_ms(), self._task_ran_ms) > _STUCK_MS:
            self._check()
            if self._device.failsafe_causes & self._cause:
                self._missed += 1
                if self._missed == _MOST_MISSED and self._device.part("cascade"):
                    self._device.make_safe()  # formulas and rules have stopped too

    def _check(self) -> int:
        """Give the time until the next check matters."""
        device, cause = self._device, self._cause
        if self._latest() != self._seen:
            self._since = self._seen = self._latest()
            device.failsafe_causes &= ~cause
        if not device.failsafe_causes & cause:
            remaining = self._timeout_ms - ticks_diff(ticks_ms(), self._since)
            if remaining > 0:
                return remaining
            device.failsafe_causes |= cause
            device.make_safe(cause == NO_MASTER)
            log.warning("fail-safe: %s", "no master" if cause == NO_MASTER else "app.py is silent")
        return self._timeout_ms


class StandIn(Part):
    """A soft timer still fires while Python code loops or sleeps without yielding."""

    def __init__(self, device: "Device", watches: "list[Watch]") -> None:
        self._watches = watches
        self._timer = timer = device.peripherals().spare_timer()
        timer.init(mode=timer.PERIODIC, period=_CHECK_MS, callback=self._on_timer)

    def stop(self) -> None:
        self._timer.deinit()

    def _on_timer(self, timer: object) -> None:
        for watch in self._watches:
            watch.stand_in()


def ram(review: "Review") -> int:
    return 800


def start(device: "Device", setup: "Setup") -> "StandIn | None":
    activity, failsafe = device.model.activity, setup.config.get("failsafe", {})
    watches = []
    if timeout_ms := failsafe.get("timeout_ms"):
        stamp = "written_ms" if failsafe.get("heard") == "writes" else "heard_ms"
        watches.append(Watch(device, NO_MASTER, timeout_ms, lambda: getattr(activity, stamp)))
    if timeout_ms := setup.config.get("app", {}).get("watchdog_ms"):
        watches.append(Watch(device, NO_APP, timeout_ms, lambda: device.app_fed_ms))
    for watch in watches:
        device.supervise(watch.run)
    return StandIn(device, watches) if watches else None
