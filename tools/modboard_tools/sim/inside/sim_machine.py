"""`machine`, in real time. Its interrupts are tasks, so they keep only to the millisecond."""

import asyncio
import os

import sim_pc
from sim_pins import ADC, PWM, Pin
from sim_uart import UART

from modbus.core.platform import sleep_ms, ticks_add, ticks_diff, ticks_us

if False:  # for the type checker
    from typing import Any

__all__ = ("ADC", "PWM", "UART", "Pin")

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = range(1, 6)

mem32: "dict[int, int]" = {}


def reset() -> None:
    """The PC side ends this process at once, as a reset would, and starts another."""
    sim_pc.report({"reset": True})
    while True:
        pass


def reset_cause() -> int:
    causes = {"power": PWRON_RESET, "reset": HARD_RESET, "watchdog": WDT_RESET}
    return causes[sim_pc.setup["reset_cause"]]


def unique_id() -> bytes:
    """From the flash's folder, so that two simulators have different host names."""
    return os.getcwd().encode()


class WDT:
    """The PC side keeps its time, so that it bites even when this process hangs."""

    def __init__(self, timeout: int = 5000) -> None:
        self._timeout = timeout
        self.feed()

    def feed(self) -> None:
        sim_pc.report({"watchdog_ms": self._timeout})


class I2C:
    """A bus with nothing on it, so that an app.py meets the errors of a missing sensor."""

    def __init__(self, *bus: int, **wiring: object) -> None:
        pass

    def scan(self) -> "list[int]":
        return []

    def _no_answer(self, *arguments: object, **options: object) -> bytes:
        raise OSError(19)  # ENODEV

    readfrom = readfrom_into = readfrom_mem = readfrom_mem_into = _no_answer
    writeto = writeto_mem = _no_answer


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number: int = -1) -> None:
        self._task: Any = None

    def init(
        self,
        mode: int = PERIODIC,
        period: int = 1000,
        tick_hz: int = 1000,
        callback: "Any" = None,
        hard: bool = False,
    ) -> None:
        self.deinit()
        period_us = period * 1_000_000 // tick_hz
        due = ticks_add(ticks_us(), period_us)
        self._task = asyncio.create_task(self._fire(due, period_us if mode else 0, callback))

    def deinit(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None

    async def _fire(self, due: int, repeat_us: int, callback: "Any") -> None:
        while (remaining := ticks_diff(due, ticks_us())) > 0:
            await sleep_ms(remaining // 1000 + 1)
        # A new task each time, since the callback may cancel it and none can cancel itself.
        self._task = None
        if repeat_us:
            self._task = asyncio.create_task(
                self._fire(ticks_add(due, repeat_us), repeat_us, callback)
            )
        callback(self)
