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

    from micropython import const  # type: ignore

    _READABLE = const(1)
    _RESUMED = StopIteration()
    # Awaiting a one-item tuple suspends the task once, and costs a third of a generator.
    SUSPEND: "Any" = (None,)

    def is_awaitable(result: object) -> bool:  # type: ignore[misc]
        return hasattr(result, "send") or isinstance(result, core.Task)

    class Flag(IOBase):  # type: ignore[no-redef]
        """asyncio's ThreadSafeFlag, but a wait allocates nothing and always lets others run."""

        def __init__(self) -> None:
            self.state = 0
            self._suspending = False

        def set(self) -> None:
            self.state = 1

        def ioctl(self, request: int, events: int) -> int:
            if request != 3:  # MP_STREAM_POLL
                return -1
            if self.state and events & _READABLE:
                # Safe against an interrupt here: the waiter is about to look anyway.
                self.state = 0
                return _READABLE
            return 0

        def wait(self) -> "Any":
            queue = core._io_queue
            queue._enqueue(self, 0)
            # A writer that is never woken keeps the flag in the poller. Putting it back allocates.
            queue.map[id(self)][1] = self
            self._suspending = True
            return self

        # It is its own awaitable: any other would need an iterator, and that allocates.
        def __iter__(self) -> "Any":
            return self

        def __next__(self) -> "Any":
            if not self._suspending:
                _RESUMED.__traceback__ = None
                raise _RESUMED
            self._suspending = False

        def retire(self) -> None:
            """Leave the poller, once no task is waiting."""
            entry = core._io_queue.map.get(id(self))
            if entry:
                entry[1] = None
                if not entry[0]:
                    core._io_queue._dequeue(self)
