"""Collects early while garbage is being made: a heap that is let fill ends too fragmented.

    with collecting_early:
        await serve(browser)

It is not always on, since `gc.threshold` also counts the frames of calls, which are freed at once.
Every 60th Modbus request would wait 13 ms for a collection that finds nothing.
"""

import gc


class _EarlyCollection:
    def __init__(self) -> None:
        self._users = self._bytes = 0

    def __enter__(self) -> None:
        self.begin()

    def __exit__(self, *failure: object) -> None:
        self._users -= 1
        if self._bytes and not self._users:
            gc.threshold(-1)  # type: ignore[attr-defined, unused-ignore]

    def begin(self) -> None:
        """Without `with`, it stays on."""
        self._users += 1
        if self._bytes:
            gc.threshold(self._bytes)  # type: ignore[attr-defined, unused-ignore]

    def prepare(self) -> None:
        """Call once, while the heap holds little garbage."""
        if hasattr(gc, "threshold"):
            free = gc.mem_free()  # type: ignore[attr-defined, unused-ignore]
            self._bytes = min(free // 2, 32768)  # each collection of a full heap takes 30 ms


collecting_early = _EarlyCollection()
