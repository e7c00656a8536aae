"""A browser's connection, with a limit on every size and every wait."""

from errno import ECONNRESET, ETIMEDOUT

from modbus.core.loops import copy_bytes
from modbus.core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms
from modbus.core.sockets import delivered, read_into, ready, write

if False:  # for the type checker
    from typing import Any

_FIRST_BYTE_MS = const(1000)  # browsers open spare connections, and leave them silent
_HEAD_MS = const(2000)
_BODY_MS = const(5000)
_REPLY_MS = const(5000)
_LINGER_MS = const(250)
_LONGEST_LINE = const(2048)
_LONGEST_HEAD = const(8192)
_PIECE = const(128)  # what is left of it is copied for each line
_WANTED = (b"authorization", b"content-length", b"host", b"origin")

_SEGMENT = const(600)
_REST_MS = const(5)  # after each, so that the acknowledgements keep up


class Stream:
    """Raises ValueError for a request that is too large, and OSError for a slow or lost peer."""

    def __init__(self, sock: "Any") -> None:
        self._socket = sock
        self._buffer = bytearray(_SEGMENT)  # for each direction in turn
        self._unread = b""
        self._unsent = 0
        self._head_size = 0
        self._allow(_FIRST_BYTE_MS)

    async def readline(self) -> bytes:
        """The next line of the head. Headers that mean nothing to us are passed over."""
        while True:
            while not (end := self._unread.find(b"\n") + 1):
                if len(self._unread) > _LONGEST_LINE:
                    raise ValueError
                self._unread += await self._receive()
            first = not self._head_size
            self._head_size += end
            if self._head_size > _LONGEST_HEAD or end > _LONGEST_LINE:
                raise ValueError
            line, self._unread = self._unread[:end], self._unread[end:]
            await sleep_ms(0)
            if first:
                self._allow(_HEAD_MS)
            elif not line.strip():
                self._allow(_BODY_MS)
            elif line[: line.find(b":")].lower() not in _WANTED:
                continue
            return line

    async def read(self, most: int) -> bytes:
        """Some of the body, never none."""
        data = self._unread or await self._receive()
        self._unread = data[most:]
        return data[:most]

    def begin_reply(self) -> None:
        self._allow(_REPLY_MS)

    async def write(self, data: bytes) -> None:
        at = 0
        while at < len(data):
            size = min(len(data) - at, _SEGMENT - self._unsent)
            copy_bytes(self._buffer, self._unsent, data, at, size)
            self._unsent += size
            at += size
            if self._unsent == _SEGMENT:
                await self._flush()
                await self._rest()

    async def finish(self) -> None:
        """Let the browser close first: closing on an unread body would reset the reply away."""
        await self._flush()
        while not delivered(self._socket):
            await self._rest()
        self._allow(_LINGER_MS)
        while True:
            await self._receive()

    def _allow(self, duration_ms: int) -> None:
        self._deadline = ticks_add(ticks_ms(), duration_ms)

    def _remaining_ms(self) -> int:
        remaining = ticks_diff(self._deadline, ticks_ms())
        if remaining <= 0:
            raise OSError(ETIMEDOUT)
        return remaining

    def _rest(self) -> "Any":
        return sleep_ms(min(_REST_MS, self._remaining_ms()))

    async def _receive(self) -> bytes:
        space = memoryview(self._buffer)[:_PIECE]
        while True:
            await ready(self._socket, False, self._remaining_ms())
            count = read_into(self._socket, space)
            if count:
                return bytes(space[:count])
            if count == 0:
                raise OSError(ECONNRESET)

    async def _flush(self) -> None:
        rest = memoryview(self._buffer)[: self._unsent]
        self._unsent = 0
        while len(rest):
            sent = write(self._socket, rest, len(rest))
            rest = rest[sent:]
            await (sleep_ms(0) if sent else self._rest())
