"""MicroPython's time and task built-ins, for CPython. No board receives this file."""

import asyncio
import time
import traceback
from inspect import isawaitable
from typing import TypeVar

__all__ = (
    "Flag",
    "const",
    "is_awaitable",
    "print_exception",
    "sleep_ms",
    "ticks_add",
    "ticks_diff",
    "ticks_ms",
    "ticks_us",
)

_Value = TypeVar("_Value")
_TICKS_PERIOD = 1 << 30  # as on the boards, so that the PC meets the same wrap


def const(value: _Value) -> _Value:
    return value


def is_awaitable(result: object) -> bool:
    return isawaitable(result)


def print_exception(error: BaseException) -> None:
    traceback.print_exception(error)


def ticks_ms() -> int:
    return time.perf_counter_ns() // 1_000_000 % _TICKS_PERIOD


def ticks_us() -> int:
    return time.perf_counter_ns() // 1000 % _TICKS_PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    half = _TICKS_PERIOD // 2
    return (later - earlier + half) % _TICKS_PERIOD - half


async def sleep_ms(duration: int) -> None:
    await asyncio.sleep(duration / 1000)


class Flag:
    """Wakes one waiting task, and clears itself."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def set(self) -> None:
        self._event.set()

    @property
    def state(self) -> int:
        """An interrupt handler sets this, to spare a call."""
        return int(self._event.is_set())

    @state.setter
    def state(self, state: int) -> None:
        if state:
            self._event.set()
        else:
            self._event.clear()

    def ioctl(self, request: int, events: int) -> int:
        """MicroPython's event loop polls this. CPython's never does."""
        return events if self._event.is_set() else 0

    def retire(self) -> None:
        pass

    async def wait(self) -> None:
        if self._event.is_set():
            await asyncio.sleep(0)
        await self._event.wait()
        self._event.clear()
