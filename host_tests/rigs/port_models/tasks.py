"""Stands in for `_asyncio`, whose C code reads the PC's clock when it queues a task."""

from .cpu import cpu
from .ticks import difference, time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class TaskQueue:
    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def peek(self) -> "Task | None":
        return self._tasks[0] if self._tasks else None

    def push(self, task: "Task", key: "int | None" = None) -> None:
        task.data = None
        task.ph_key = time._now_ms() if key is None else key
        index = len(self._tasks)
        while index and difference(task.ph_key, self._tasks[index - 1].ph_key) < 0:
            index -= 1
        self._tasks.insert(index, task)

    def pop(self) -> "Task":
        task = self._tasks.pop(0)
        cpu.work(cpu.costs_us["task"] * 1000)
        return task

    def remove(self, task: "Task") -> None:
        self._tasks.remove(task)


class Task:
    """`state` is True while it runs, then None until it is awaited and False after that."""

    def __init__(self, coro: "Any", core: "dict[str, Any]") -> None:
        self.coro = coro
        self.data: Any = None
        self.state: Any = True
        self.ph_key = 0
        self._core = core

    def __iter__(self) -> "Task":
        if self.done():
            self.state = False
        elif self.state is True:
            self.state = TaskQueue()
        elif not isinstance(self.state, TaskQueue):
            raise RuntimeError("can't wait")
        return self

    def __next__(self) -> None:
        if self.done():
            raise self.data
        waiter = self._core["cur_task"]
        self.state.push(waiter)
        waiter.data = self

    def done(self) -> bool:
        return self.state is None or self.state is False

    def cancel(self) -> bool:
        if self.done():
            return False
        if self is self._core["cur_task"]:
            raise RuntimeError("can't cancel self")
        task, queue = self, self._core["_task_queue"]
        while isinstance(task.data, Task):
            task = task.data
        if hasattr(task.data, "remove"):
            task.data.remove(task)
            queue.push(task)
        elif difference(task.ph_key, time._now_ms()) > 0:
            queue.remove(task)
            queue.push(task)
        task.data = self._core["CancelledError"]
        return True
