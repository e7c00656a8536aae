"""`select.poll`, as extmod/modselect.c has it on a board: ask every object, sleep, ask again."""

import select

from .clock import clock
from .cpu import FOREVER, MILLISECOND, cpu
from .heap import unlocked
from .sockets import Socket
from .uart import Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STREAM_POLL = 3
_ENOENT = 2


class Poll:
    def __init__(self) -> None:
        self._entries: dict[int, tuple[Any, int]] = {}

    def register(self, stream: "Any", events: int = select.POLLIN | select.POLLOUT) -> None:
        self._entries[id(stream)] = (stream, events)

    def unregister(self, stream: "Any") -> None:
        self._entries.pop(id(stream), None)

    def modify(self, stream: "Any", events: int) -> None:
        if id(stream) not in self._entries:
            raise OSError(_ENOENT)
        self.register(stream, events)

    def poll(self, timeout_ms: "int | None" = -1) -> "list[tuple[Any, int]]":
        cpu.begin_put_off_stall()
        cpu.spend("poll")
        with unlocked:
            endless = timeout_ms is None or timeout_ms < 0
            end_ns = FOREVER if endless else cpu.after_ticks(timeout_ms or 0)
            while True:
                self._has_socket = False
                asked = [self._ask(*entry) for entry in list(self._entries.values())]
                ready = [answer for answer in asked if answer[1]]
                if ready or clock.nanos >= end_ns:
                    return ready
                if self._has_socket:  # the PC's sockets raise no modelled interrupt
                    cpu.idle(clock.nanos + MILLISECOND)
                elif endless:
                    cpu.idle(FOREVER)
                else:  # whole milliseconds from now, not up to the tick
                    cpu.idle(end_ns + cpu.uptime_ns % MILLISECOND)

    def ipoll(self, timeout_ms: "int | None" = -1, flags: int = 0) -> "list[tuple[Any, int]]":
        ready = self.poll(timeout_ms)
        if flags & 1:  # one-shot
            for stream, _ in ready:
                self.register(stream, 0)
        return ready

    def _ask(self, stream: "Any", events: int) -> "tuple[Any, int]":
        if isinstance(stream, (Uart, Socket)):
            return stream, stream._poll(events)
        if hasattr(stream, "ioctl"):
            # This is bytecode, whose first branch runs soft callbacks. That is how a flag set
            # by one is seen in the same round.
            cpu.spend()
            answer = stream.ioctl(_STREAM_POLL, events)
            if answer < 0:
                raise OSError(-answer)
            return stream, answer
        self._has_socket = True
        poller = select.poll()
        poller.register(stream, events)
        ready = poller.poll(0)
        return stream, ready[0][1] if ready else 0
