"""The timers that put the outputs in their safe states."""

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

from . import log

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from .device import Device

# The bits of `Device.failsafe_causes`.
NO_MASTER = const(1)
NO_APP = const(2)
_CHECK_MS = const(100)
_STUCK_MS = const(300)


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
        self._since = self._task_ran_ms = ticks_ms()

    async def run(self) -> None:
        while True:
            self._task_ran_ms = ticks_ms()
            await sleep_ms(min(self._check(), _CHECK_MS))

    def stand_in(self) -> None:
        """From a timer, and only while the task cannot run: the tables have no locks."""
        if ticks_diff(ticks_ms(), self._task_ran_ms) > _STUCK_MS:
            self._check()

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
            device.make_safe()
            log.warning("fail-safe: %s", "no master" if cause == NO_MASTER else "app.py is silent")
        return self._timeout_ms


def start_watches(device: "Device", config: "dict[str, Any]") -> None:
    model, failsafe = device.model, config.get("failsafe", {})
    watches = []
    if failsafe.get("timeout_ms"):
        stamp = "written_ms" if failsafe.get("heard") == "writes" else "heard_ms"
        watches.append(
            Watch(device, NO_MASTER, failsafe["timeout_ms"], lambda: getattr(model.activity, stamp))
        )
    if "watchdog_ms" in config.get("app", ()):
        watches.append(
            Watch(device, NO_APP, config["app"]["watchdog_ms"], lambda: device.app_fed_ms)
        )

    def stand_in(timer: object) -> None:
        for watch in watches:
            watch.stand_in()

    for watch in watches:
        device.supervise(watch.run)
    if watches:  # a soft timer still fires while Python code loops or sleeps without yielding
        device.failsafe_timer = timer = device.peripherals().spare_timer()
        timer.init(mode=timer.PERIODIC, period=_CHECK_MS, callback=stand_in)
