"""The `time` module."""

from .clock import clock
from .cpu import MILLISECOND, cpu
from .heap import unlocked

_PERIOD = 1 << 30


def difference(end: int, start: int) -> int:
    return (end - start + _PERIOD // 2) % _PERIOD - _PERIOD // 2


class Time:
    def __init__(self) -> None:
        self._start_ms = self._start_us = 0

    def ticks_ms(self) -> int:
        cpu.spend()
        return self._now_ms()

    def ticks_us(self) -> int:
        cpu.spend()
        return 0 if cpu.clock_stopped else (self._start_us + cpu.uptime_ns // 1000) % _PERIOD

    ticks_cpu = ticks_us

    def ticks_diff(self, end: int, start: int) -> int:
        cpu.spend()
        return difference(end, start)

    def ticks_add(self, ticks: int, delta: int) -> int:
        cpu.spend()
        if abs(delta) >= _PERIOD // 2:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) % _PERIOD

    def time(self) -> int:
        cpu.spend()
        return cpu.uptime_ns // 10**9

    def time_ns(self) -> int:
        cpu.spend()
        return cpu.uptime_ns

    def sleep(self, seconds: float) -> None:
        self.sleep_ms(int(seconds * 1000))

    def sleep_ms(self, duration: int) -> None:
        cpu.spend()
        # esp32 spins through the last RTOS tick, so only stm32 is off: it counts SysTicks.
        if cpu.board.port == "stm32":
            self._sleep(cpu.after_ticks(duration), True)
        else:
            self._sleep(clock.nanos + duration * MILLISECOND, True)

    def sleep_us(self, duration: int) -> None:
        cpu.spend()
        self._sleep(clock.nanos + duration * 1000, cpu.board.port == "esp32")

    def _sleep(self, deadline_ns: int, callbacks: bool) -> None:
        with unlocked:
            cpu.wait(lambda: False, deadline_ns, callbacks)

    def _now_ms(self) -> int:
        if cpu.clock_stopped:
            return 0
        return (self._start_ms + cpu.uptime_ns // MILLISECOND) % _PERIOD


time = Time()
