"""Tasks that start again when they fail."""

import asyncio

from .platform import const, print_exception, sleep_ms, ticks_diff, ticks_ms

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from .types import Later

_FIRST_DELAY_MS = const(50)
_LONGEST_DELAY_MS = const(10000)
_PROVEN_MS = const(500)  # running this long without a failure counts as recovered

running: "list[Supervised]" = []


def cancel(task: "Any") -> None:
    try:
        task.cancel()
    except RuntimeError:  # MicroPython lets no task cancel itself
        asyncio.create_task(_cancel_soon(task))


async def _cancel_soon(task: "Any") -> None:
    task.cancel()


def print_later(error: Exception) -> None:
    """The default `on_error`. A print can wait on USB, so it stays off the request's path."""

    async def report() -> None:
        await sleep_ms(20)
        print_exception(error)

    asyncio.create_task(report())


class Supervised:
    """Runs `run()` until it returns or is stopped. After a failure it waits, longer each time."""

    def __init__(self, run: "Callable[[], Later]", report: "Callable[[Exception], None]") -> None:
        self._run = run
        self._report = report
        self._failed = False
        self._started_ms: int | None = None
        self.task = asyncio.create_task(self._keep_running())
        running.append(self)

    @property
    def alive(self) -> bool:
        if self._failed and self._started_ms is not None:
            self._failed = 0 <= ticks_diff(ticks_ms(), self._started_ms) < _PROVEN_MS
        return not self._failed

    def stop(self) -> None:
        if self in running:
            running.remove(self)
            cancel(self.task)

    async def _keep_running(self) -> None:
        delay = _FIRST_DELAY_MS
        while True:
            self._started_ms = ticks_ms()
            try:
                await self._run()
                break
            except Exception as error:
                delay = _FIRST_DELAY_MS if self.alive else min(delay * 2, _LONGEST_DELAY_MS)
                self._failed = True
                self._started_ms = None
                try:
                    self._report(error)
                except Exception:  # out of memory again, most likely: the restart matters more
                    pass
            await sleep_ms(delay)
        if self in running:
            running.remove(self)
