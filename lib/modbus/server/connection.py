"""One client's connection to a TCP server."""

import asyncio
from builtins import int, len, type  # found sooner among a module's own names

from ..core.platform import const, prompt_tasks, sleep_ms, ticks_diff, ticks_ms
from ..core.sockets import ON_A_PC, close, read_into, ready, shed_unread, write
from ..core.tasks import cancel
from ..framing.mbap import framer_for_tcp, with_header

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data
    from .tcp import TcpServer

_SHORT_PAUSE_MS = const(4)
_LONG_PAUSE_MS = const(20)
_SUSPECT_MS = const(2000)
# MicroPython reads until the buffer is full or the socket empty, so on a PC asking for just the
# usual request saves a system call. A board takes all, which frees the network's own buffers.
_FIRST_READ = 12 if ON_A_PC else 520


class Connection:
    """Local requests are answered in order. Routed ones run side by side, and may overtake."""

    def __init__(self, server: "TcpServer", sock: "Any", peer: "tuple[str, int]") -> None:
        self.peer = peer
        self.read_only = False
        self._server = server
        self._socket = sock
        self._framer = framer_for_tcp(server.bus, server.counters, server.served)
        self._active_ms = ticks_ms()
        self._asked = False
        self._backlog = b""  # what the socket would not take
        self._flushing = False
        self._unfinished = 0  # requests that wait on a route or a callback
        self._interruptible = True
        self._task = asyncio.create_task(self._run())
        prompt_tasks.add(self._task)

    def idle_ms(self, now: int) -> int:
        # After six days the difference wraps, and reads as negative.
        return 0 if self._unfinished else abs(ticks_diff(now, self._active_ms))

    def dispensability(self, now: int) -> int:
        """One that never asked, or takes no replies, makes room sooner than a working master."""
        return self.idle_ms(now) + (_SUSPECT_MS if self._backlog or not self._asked else 0)

    def close(self) -> None:
        if self._socket is None:
            return
        prompt_tasks.discard(self._task)
        # A request that has begun runs to its end, so that no callback is cut short.
        if self._interruptible:
            cancel(self._task)
        close(self._socket)
        self._socket = None
        if self._server.gateway:
            self._server.gateway.drop(self)
        self._server.forget(self)

    async def _run(self) -> None:
        try:
            await self._converse()
        except OSError:
            pass  # reset by the peer
        except Exception as error:
            self._server.report(error)
        self._interruptible = False
        self.close()

    async def _converse(self) -> None:
        server, sock, framer = self._server, self._socket, self._framer
        request, reply = framer.message, framer.outgoing
        usual = framer.buffer if server.bus else memoryview(framer.buffer)[:_FIRST_READ]
        # Bound once: finding a method takes as long as calling it.
        next_message, seal, send = framer.next_message, framer.seal, self._send
        answer, record, wire = server.answer, server.record, framer.wire
        arrived_ms = quiet_us = 0
        while True:
            timeout_ms = 0
            if framer.length and framer.silence_us:
                timeout_ms = framer.patience_us(quiet_us) // 1000 + 1
                if self._unfinished:  # what is buffered waits for a route, so do not spin on it
                    await sleep_ms(5)
            self._interruptible = True
            await ready(sock, False, timeout_ms)
            if framer.length:
                space = framer.space()
                count = read_into(sock, space) if len(space) else None
            else:
                count = read_into(sock, usual)
            if count:
                framer.length += count
                arrived_ms, quiet_us = ticks_ms(), 0
            elif count is None:
                quiet_us = ticks_diff(ticks_ms(), arrived_ms) * 1000
            else:
                return
            size = 0
            while True:
                # Others get a turn between pipelined requests.
                if self._backlog or (size and framer.length > framer.taken):
                    if await self._give_way():
                        arrived_ms, quiet_us = ticks_ms(), 0
                # RTU replies carry no id, so the next request waits for a routed one to end.
                waiting = self._unfinished and server.bus
                size = 0 if waiting else framer.length and next_message(quiet_us)
                if size <= 0:
                    break
                self._interruptible = False
                self._active_ms = arrived_ms
                self._asked = True
                if server.gateway and server.is_routed(request[0]):
                    self._relay(size)
                    continue
                reply_size = answer(request, size, reply, self)
                if type(reply_size) is not int:
                    reply_size = await self._finish(reply_size)
                try:
                    if reply_size and self._socket is not None:
                        send(wire, seal(reply_size))
                finally:
                    record(request, size, reply, reply_size)
                if self._socket is None:
                    return
            if size:  # a bad header: the stream cannot be followed any further
                server.counters.checksum_errors += 1
                return

    async def _give_way(self) -> bool:
        """Until the backlog is sent, which only this client waits for. True if more has arrived."""
        framer, arrived, pause_ms = self._framer, False, 0
        self._interruptible = True
        while not pause_ms or self._backlog:
            await sleep_ms(pause_ms)  # lwIP polls writable even when it may take no more
            pause_ms = min(pause_ms + 1, _LONG_PAUSE_MS)
            if framer.length == len(framer.buffer):
                if shed_unread():
                    pause_ms = min(pause_ms, _SHORT_PAUSE_MS)
            elif count := read_into(self._socket, framer.space()):
                framer.length += count
                arrived, pause_ms = True, min(pause_ms, _SHORT_PAUSE_MS)
            if self._backlog:
                self._send(b"", 0)
        return arrived

    async def _finish(self, outcome: "Any") -> "Any":
        self._unfinished += 1
        try:
            return await outcome
        finally:
            self._unfinished -= 1
            self._active_ms = ticks_ms()

    def _relay(self, size: int) -> None:
        transaction = b"" if self._server.bus else bytes(self._framer.wire[:2])
        reply = self._server.exchange(self._framer.message[:size], self)
        if isinstance(reply, bytes):
            self._send_relayed(transaction, reply)
        else:
            self._unfinished += 1  # now, not when the task starts: the next wait depends on it
            asyncio.create_task(self._relay_later(transaction, reply))

    async def _relay_later(self, transaction: bytes, reply: "Any") -> None:
        self._unfinished -= 1
        try:
            self._send_relayed(transaction, await self._finish(reply))
            if not self._flushing:  # the connection's own task may be waiting for a request
                self._flushing = True
                try:
                    while self._backlog and self._socket is not None:
                        self._send(b"", 0)
                        await sleep_ms(_SHORT_PAUSE_MS)
                finally:
                    self._flushing = False
        except OSError:
            self.close()

    def _send_relayed(self, transaction: bytes, reply: bytes) -> None:
        if not reply or self._socket is None:
            return
        if transaction:
            self._send(with_header(transaction, reply), 6 + len(reply))
        else:
            self._framer.outgoing[: len(reply)] = reply
            self._send(self._framer.wire, self._framer.seal(len(reply)))

    def _send(self, data: "Data", size: int) -> None:
        if self._backlog:
            data = self._backlog + bytes(data[:size])
            size = len(data)
        sent = write(self._socket, data, size)
        self._backlog = bytes(data[sent:size]) if sent < size else b""
