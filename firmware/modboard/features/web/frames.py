"""The last frames on every server and client, recorded only while someone is looking."""

import asyncio
from binascii import hexlify

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

if False:  # for the type checker
    from collections.abc import Callable, Iterator
    from typing import Any

_MOST_FRAMES = const(16)
_MOST_BYTES = const(24)
_LOOK_MS = const(5000)


class _Tap:
    """Stands in for a part's `trace`, and passes each frame on to the hook that was there."""

    def __init__(self, name: str, part: "Any", frames: "list[Any]") -> None:
        self.part = part
        self._name = name
        self._frames: list[Any] | None = frames
        self._earlier = part.trace
        part.trace = self

    def __call__(self, sent: bool, message: bytes) -> None:
        frames = self._frames
        if frames is not None:
            if len(frames) == _MOST_FRAMES:
                frames.pop(0)
            frames.append((self, ticks_ms(), sent, len(message), message[:_MOST_BYTES]))
        if self._earlier:
            self._earlier(sent, message)

    def remove(self) -> None:
        self._frames = None
        if self.part.trace is self:  # or else app.py has put its own there since
            self.part.trace = self._earlier


class Recorder:
    def __init__(self, parts: "Callable[[], list[tuple[str, Any]]]") -> None:
        self._parts = parts
        self._frames: list[Any] = []
        self._looked_ms = 0
        self._task: Any = None

    def look(self) -> "Iterator[dict[str, Any]]":
        """Oldest first."""
        self._looked_ms = now = ticks_ms()
        if not self._task:
            taps = [_Tap(name, part, self._frames) for name, part in self._parts()]
            self._task = asyncio.create_task(self._record(taps))
        return (
            {
                "part": tap._name,
                "age_ms": ticks_diff(now, at),
                "sent": sent,
                "request": sent == hasattr(tap.part, "queue_depth"),  # clients send them
                "size": size,
                "data": hexlify(data).decode(),
            }
            for tap, at, sent, size, data in self._frames[:]
        )

    async def _record(self, taps: "list[_Tap]") -> None:
        while (remaining := _LOOK_MS - ticks_diff(ticks_ms(), self._looked_ms)) > 0:
            await sleep_ms(remaining)
        for tap in taps:
            tap.remove()
        self._frames.clear()
        self._task = None
