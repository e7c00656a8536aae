"""Where MicroPython and CPython differ in time and tasks, settled once."""

import sys

if False:  # for the type checker
    from typing import Any

MICROPYTHON = sys.implementation.name == "micropython"

if not MICROPYTHON:
    from .cpython import *  # noqa: F403
else:
    from asyncio import core, sleep_ms  # type: ignore  # noqa: F401
    from io import IOBase
    from sys import print_exception  # type: ignore  # noqa: F401
    from time import ticks_add, ticks_diff, ticks_ms, ticks_us  # type: ignore  # noqa: F401

    from micropython import const  # type: ignore  # noqa: F401

    # Awaiting a one-item tuple suspends the task once, and costs a third of a generator.
    SUSPEND: "Any" = (None,)

    def is_awaitable(result: object) -> bool:  # type: ignore[misc]
        return hasattr(result, "send") or isinstance(result, core.Task)

    class Flag(IOBase):  # type: ignore[no-redef]
        """asyncio's ThreadSafeFlag, but a wait needs no generator and always lets others run."""

        def __init__(self) -> None:
            self.state = 0

        def set(self) -> None:
            self.state = 1

        def ioctl(self, request: int, events: int) -> int:
            if request != 3:  # MP_STREAM_POLL
                return -1
            if self.state:
                # Safe against an interrupt here: the waiter is about to look anyway.
                self.state = 0
                return events
            return 0

        def wait(self) -> "Any":
            core._io_queue.queue_read(self)
            return SUSPEND
