"""`with unlocked:` lets a model allocate where the C code that it stands for would not need to."""

from micropython import heap_lock, heap_unlock


class _Unlocked:
    def __init__(self) -> None:
        self._depths: list[int] = []

    def __enter__(self) -> None:
        heap_lock()
        depth = heap_unlock()  # the only way to read the depth
        for _ in range(depth):
            heap_unlock()
        self._depths.append(depth)

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        for _ in range(self._depths.pop()):
            heap_lock()


unlocked = _Unlocked()
