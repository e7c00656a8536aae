"""Where MicroPython and CPython differ in time and tasks, settled once."""

import sys

if False:  # for the type checker
    from typing import Any

MICROPYTHON = sys.implementation.name == "micropython"

# Servers' tasks. On MicroPython they go on straight from the poll that finds their input, ahead of
# other tasks. Nothing hears of an exception that ends one, so they must report their own.
prompt_tasks: "set[Any]" = set()

if not MICROPYTHON:
    from .cpython import *  # noqa: F403
else:
    from asyncio import core, sleep_ms  # type: ignore  # noqa: F401
    from collections import deque
    from io import IOBase
    from sys import print_exception  # type: ignore  # noqa: F401
    from time import ticks_add, ticks_diff, ticks_ms, ticks_us  # type: ignore  # noqa: F401

    from micropython import const  # type: ignore

    _READABLE = const(1)
    _WRITABLE = const(4)
    # A deque's iterator goes round with it, so each item added suspends whoever awaits it once.
    # Any other awaitable allocates, or raises StopIteration, which is slow.
    _turns: "Any" = deque((), 1)
    _suspension = iter(_turns)

    def is_awaitable(result: object) -> bool:  # type: ignore[misc]
        return hasattr(result, "send") or isinstance(result, core.Task)

    def wait_for_stream(stream: "Any", writing: int) -> "Any":
        """Await the result at once."""
        core._io_queue._enqueue(stream, writing)
        _turns.append(None)
        return _suspension

    def wait_io_event(queue: "Any", timeout_ms: int) -> None:
        """In place of asyncio's own, from which it differs only for `prompt_tasks`.

        A turn through the run queue takes a Pico 0.2 ms, and a socket that leaves the poller
        allocates to come back. With no timeout, the event loop counts on a task being queued.
        """
        prompt = None
        for stream, events in queue.poller.ipoll(timeout_ms):
            entry = queue.map[id(stream)]
            if entry[0] in prompt_tasks and events == _READABLE and timeout_ms >= 0 and not prompt:
                prompt = entry
                continue
            for side in range(2):  # an error wakes both the reader and the writer
                if events & ~(_READABLE if side else _WRITABLE) and entry[side]:
                    core._task_queue.push(entry[side])
                    entry[side] = None
            _settle(queue, entry)
        if prompt:
            core.cur_task = task = prompt[0]
            prompt[0] = task.data = None
            try:
                task.coro.send(None)
            except (Exception, core.CancelledError):  # it has ended: let the event loop see that
                core._task_queue.push(task)
            _settle(queue, prompt)

    def _settle(queue: "Any", entry: "list[Any]") -> None:
        """Poll a stream for just what is awaited of it."""
        reader, writer, stream = entry
        if queue.map.get(id(stream)) is entry:
            if events := (_READABLE if reader else 0) | (0 if writer is None else _WRITABLE):
                queue.poller.modify(stream, events)
            else:
                queue._dequeue(stream)

    core.IOQueue.wait_io_event = wait_io_event

    class Flag(IOBase):  # type: ignore[no-redef]
        """asyncio's ThreadSafeFlag, but a wait allocates nothing and always lets others run."""

        def __init__(self) -> None:
            self.state = 0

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
            suspension = wait_for_stream(self, 0)
            # A writer that is never woken keeps the flag in the poller. Putting it back allocates.
            core._io_queue.map[id(self)][1] = self
            return suspension

        def retire(self) -> None:
            """Leave the poller, once no task is waiting."""
            queue = core._io_queue
            if entry := queue.map.get(id(self)):
                entry[1] = None
                _settle(queue, entry)
