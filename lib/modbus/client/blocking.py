"""A client's calls without `await`, for the REPL and short scripts."""

import asyncio

from ..core.platform import MICROPYTHON, is_awaitable

if False:  # for the type checker
    from typing import Any

    from ..core.types import Later
    from .client import Client


class BlockingClient:
    """It runs an event loop of its own, so no other task runs during a call.

    client = BlockingClient(TcpClient("192.0.2.10"))
    client.read_coils(1, 0, 8)
    """

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._loop: Any = None

    def close(self) -> None:
        """Release the socket and the event loop. A later call opens others."""
        self._run(self._close())
        if not MICROPYTHON:
            self._loop.close()
        self._loop = None

    async def _close(self) -> None:
        await asyncio.sleep(0)  # a call that Ctrl-C cut short ends here
        self._client.close()
        await asyncio.sleep(0)  # and here the task that closes an idle connection

    def __getattr__(self, name: str) -> "Any":
        member = getattr(self._client, name)
        if not callable(member):
            return member

        async def call(arguments: "Any", options: "Any") -> "Any":
            result = member(*arguments, **options)
            return await result if is_awaitable(result) else result

        return lambda *arguments, **options: self._run(call(arguments, options))

    def __enter__(self) -> "BlockingClient":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _run(self, call: "Later") -> "Any":
        if self._loop is None:
            self._loop = _PrivateLoop() if MICROPYTHON else asyncio.SelectorEventLoop()
        task = self._loop.create_task(call)
        try:
            return self._loop.run_until_complete(task)
        except KeyboardInterrupt:
            task.cancel()  # it ends during the next call, and gives up its turn
            raise


class _PrivateLoop:
    """MicroPython has one loop, and tasks that Ctrl-C left in it must not wake up in our call."""

    def __init__(self) -> None:
        self._core = core = asyncio.core  # type: ignore[attr-defined]
        self._queues = (core.TaskQueue(), core.IOQueue())

    def create_task(self, call: "Later") -> "Any":
        return _Call(self, self._inside(self._core.create_task, call))

    def run_until_complete(self, call: "_Call") -> "Any":
        return self._inside(self._core.run_until_complete, call.task)

    def _inside(self, function: "Any", *arguments: "Any") -> "Any":
        core = self._core
        outer = (core._task_queue, core._io_queue, core.cur_task)
        core._task_queue, core._io_queue = self._queues
        core.cur_task = None
        try:
            return function(*arguments)
        finally:
            core._task_queue, core._io_queue, core.cur_task = outer


class _Call:
    def __init__(self, loop: _PrivateLoop, task: "Any") -> None:
        self._loop = loop
        self.task = task

    def cancel(self) -> None:
        self._loop._inside(self.task.cancel)
