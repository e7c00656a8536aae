"""The hardware watchdog."""

import machine

from modbus.core.platform import const, sleep_ms
from modbus.core.tasks import running

if False:  # for the type checker
    from typing import Any

# After each reset there is time for Ctrl-C, however sick the device is.
_GRACE_MS = const(3000)
_START_UP_TIMEOUT_MS = const(8000)
_FEED_MS = const(200)


class Watchdog:
    def __init__(self, port: "Any", timeout_ms: int) -> None:
        self._port = port
        self._timeout_ms = timeout_ms
        self._timer: Any = None

    def arm(self) -> None:
        """Not before the device is whole: the configuration that is tried next may not feed it."""
        self._timer = machine.WDT(timeout=max(self._timeout_ms, _START_UP_TIMEOUT_MS))

    async def feed_while_well(self) -> None:
        self.arm()
        await sleep_ms(_GRACE_MS)
        self._timer = machine.WDT(timeout=self._timeout_ms)
        while True:
            if all(task.alive for task in running):
                self._timer.feed()
            await sleep_ms(_FEED_MS)

    def release(self) -> None:
        """After Ctrl-C: mpremote needs the board to stay up."""
        if self._timer:
            self._timer.feed()
            self._port.release_watchdog()
