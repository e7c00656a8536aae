"""Starting and stopping, for a server on any transport."""

from ..core.platform import prompt_tasks, sleep_ms
from ..core.tasks import Supervised, print_later
from .server import Server

if False:  # for the type checker
    from typing import Any


class RunningServer(Server):
    def __init__(self, *arguments: "Any") -> None:
        super().__init__(*arguments)
        self.on_error = print_later
        self.running = False
        self._task: Supervised | None = None

    def start(self) -> None:
        """Begin to answer, in a task of its own. Raises OSError if a port cannot be had."""
        if not self._task:
            self.open_transport()
            self._task = Supervised(self.answer_requests, self.report)
            prompt_tasks.add(self._task.task)
            self.running = True

    def stop(self) -> None:
        """Stop answering and close every connection. `start` may follow."""
        if self._task:
            prompt_tasks.discard(self._task.task)
            self._task.stop()
            self._task, self.running = None, False
            self.close_transport()

    async def serve(self) -> None:
        """Answer until stopped or cancelled: `asyncio.run(server.serve())`."""
        self.start()
        try:
            while self._task:
                await sleep_ms(250)
        finally:
            self.stop()

    def open_transport(self) -> None:
        pass

    def close_transport(self) -> None:
        pass

    async def answer_requests(self) -> None:
        raise NotImplementedError
