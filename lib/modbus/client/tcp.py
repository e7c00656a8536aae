"""A master on TCP."""

import asyncio
from errno import EINPROGRESS

from ..core.errors import ModbusError, require_range
from ..core.platform import const, sleep_ms, ticks_diff, ticks_ms
from ..core.sockets import (
    close,
    connected,
    delivered,
    open_socket,
    read_into,
    ready,
    send_at_once,
    write,
)
from ..framing.mbap import framer_for_tcp
from .errors import ChecksumError, WrongReply
from .ip import IpTransport
from .requests import READS
from .transactor import after_ms, remaining_ms

if False:  # for the type checker
    from typing import Any

_TIMEOUTS_TO_RECONNECT = const(3)  # lwIP would cling to a vanished peer for many minutes
_FIRST_BACK_OFF_MS = const(100)
_LONGEST_BACK_OFF_MS = const(5000)
_CLOSING_MS = const(100)  # how soon after its reply a device may close, if it is that kind
_WINDOWS_IN_PROGRESS = const(10035)


class TcpTransport(IpTransport):
    """Connects on demand, and closes after `idle_timeout_ms` unless that is 0.

    With `rtu` true it sends RTU frames, and rests `turnaround_ms` after a broadcast.
    """

    def __init__(
        self,
        host: str,
        port: int = 502,
        *,
        rtu: bool = False,
        timeout_ms: int = 1000,
        retries: int = 0,
        connect_timeout_ms: int = 3000,
        idle_timeout_ms: int = 0,
        turnaround_ms: int = 100,
        queue_size: int = 16,
        connect_delay_ms: int = 0,
        request_delay_ms: int = 0,
        ignore_unit: bool = False,
    ) -> None:
        require_range("connect_timeout_ms", connect_timeout_ms, 1, 60000)
        require_range("connect_delay_ms", connect_delay_ms, 0, 60000)
        require_range("idle_timeout_ms", idle_timeout_ms, 0, 3_000_000)
        require_range("turnaround_ms", turnaround_ms, 0, 60000)
        super().__init__(
            host, port, rtu, timeout_ms, retries, queue_size, request_delay_ms, ignore_unit
        )
        self.framer = framer_for_tcp(rtu, self.counters)
        self.connect_timeout_ms = connect_timeout_ms
        self._connect_delay_ms = connect_delay_ms
        self._idle_timeout_ms = idle_timeout_ms
        self._turnaround_ms = turnaround_ms
        self._back_off_ms = 0
        self._refusal = ""
        self._reconnect_at: int | None = None
        self._timeouts = 0
        self._used_ms = 0
        self._replies = 0  # on this connection, counted up to 2
        self._closing_ms = _CLOSING_MS
        self._closer: Any = None

    async def converse(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        """Some devices close just after each reply, and a request sent then meets no one."""
        reads = pdu[0] in READS
        if self.sock is not None:
            self._discard_stale()
        if self._replies == 1 and not reads:  # a write cannot be sent again, so it waits to see
            await self._rest(self._closing_ms)
        while True:
            if self.sock is None:
                await self._connect()
            self.require_wanted()
            replies, size = self._replies, self.seal(unit, pdu)
            try:
                sent = write(self.sock, self.framer.wire, size)
                if sent < size:
                    await self._send_rest(memoryview(self.framer.wire)[sent:size])
                if answered:
                    return await self._await_reply(unit, pdu, strict)
                await sleep_ms(self._turnaround_ms)
                return b""
            except OSError:
                self.disconnect()
                if replies == 1:
                    self._closing_ms = _CLOSING_MS * 10  # it is that kind, and slow about it
                if not (reads and replies) or self.framer.length:
                    raise
                self.doubts.pop(unit, None)
            except BaseException:
                # TCP would deliver the request however late; and the reply, which on RTU has no id.
                if self.bus or (self.sock is not None and not delivered(self.sock)):
                    self.disconnect()
                raise
            finally:
                self._used_ms = ticks_ms()

    async def _rest(self, duration_ms: int) -> None:
        """Until that long after the connection was last used, or until it ends."""
        while self.sock is not None and 0 <= ticks_diff(ticks_ms(), self._used_ms) <= duration_ms:
            await sleep_ms(2)
            self._discard_stale()

    async def _send_rest(self, rest: memoryview) -> None:
        """For a device with a small window."""
        deadline = after_ms(self.timeout_ms)
        try:
            while len(rest):
                if not remaining_ms(deadline):
                    raise OSError("the peer has stopped reading")
                await sleep_ms(2)
                rest = rest[write(self.sock, rest, len(rest)) :]
        finally:
            if len(rest):  # nothing can follow half a request
                self.disconnect()

    def _discard_stale(self) -> None:
        """Read what came since the last request, which also finds a connection that has ended."""
        framer = self.framer
        try:
            for _ in range(8):
                size = 1
                while size > 0:
                    size = framer.next_message()
                count = read_into(self.sock, framer.space()) if size == 0 else 0
                if count is None:
                    if self.bus:
                        framer.reset()
                    if not framer.length:
                        return
                    break  # part of a frame, after which no header could be found
                if not count:
                    break
                framer.length += count
        except OSError:
            pass
        self.disconnect()

    async def _connect(self) -> None:
        if remaining_ms(self._reconnect_at, _LONGEST_BACK_OFF_MS):
            raise OSError(f"{self._refusal}; waiting to connect again")
        sock = None
        try:
            address = await self.peer_address()
            sock = open_socket(datagrams=False)
            try:
                sock.connect(address)
            except OSError as error:
                if error.errno not in (EINPROGRESS, _WINDOWS_IN_PROGRESS):
                    raise
            await ready(sock, True, self.connect_timeout_ms)
            if not connected(sock):
                raise OSError("refused, or no answer")
        except BaseException as error:
            if sock is not None:
                close(sock)
            if isinstance(error, OSError):
                self._refusal = str(error)
                doubled = max(self._back_off_ms * 2, _FIRST_BACK_OFF_MS)
                self._back_off_ms = min(doubled, _LONGEST_BACK_OFF_MS)
                self._reconnect_at = after_ms(self._back_off_ms)
            raise
        send_at_once(sock)
        self.sock = sock
        self.framer.reset()
        self._back_off_ms = self._timeouts = 0
        self._reconnect_at = None
        self._used_ms = ticks_ms()
        if self._connect_delay_ms:
            try:
                await sleep_ms(self._connect_delay_ms + 1)
            except BaseException:  # or the next request would cut the delay short
                self.disconnect()
                raise
            read_into(sock, self.framer.space())  # a greeting, or noise from a converter's line
        if self._idle_timeout_ms:
            self._closer = asyncio.create_task(self._close_when_idle())

    def disconnect(self) -> None:
        super().disconnect()
        self._replies = 0
        if self._closer:
            self._closer.cancel()
            self._closer = None

    async def _close_when_idle(self) -> None:
        while True:
            remaining = self._idle_timeout_ms - ticks_diff(ticks_ms(), self._used_ms)
            if remaining <= 0 and not self.turns.holder:
                break
            await sleep_ms(max(remaining, 10))
        self._closer = None
        self.disconnect()

    def _is_ours(self) -> bool:
        """Whether the frame in hand has the transaction id of the request."""
        return self.framer.buffer[0] << 8 | self.framer.buffer[1] == self.transaction

    async def _await_reply(self, unit: int, pdu: bytes, strict: bool) -> bytes:
        sock, framer = self.sock, self.framer
        deadline = after_ms(self.timeout_ms)
        doubted = unit in self.doubts
        if self.bus:
            self.doubt(unit, deadline)  # stands if we are cancelled, or time out
        problem: ModbusError | None = None
        damaged = self.counters.checksum_errors
        arrived_ms = quiet_us = 0
        while remaining := remaining_ms(deadline):
            if patience_us := framer.patience_us(quiet_us):
                remaining = min(remaining, patience_us // 1000 + 1)
            await ready(sock, False, remaining)
            count = read_into(sock, framer.space())
            if count == 0:
                raise OSError("closed by the peer")
            if count:
                framer.length += count
                arrived_ms = ticks_ms()
            quiet_us = 0 if count else ticks_diff(ticks_ms(), arrived_ms) * 1000
            if not self.bus and framer.length == 9 and framer.buffer[5] != 3:
                if exception := self.accept_exception(unit, pdu, framer.buffer[:9]):
                    self.disconnect()  # the rest of what it announced may yet come
                    return exception
            while size := framer.next_message(quiet_us):
                if size < 0:
                    self.counters.checksum_errors += 1
                    self.disconnect()
                    raise ChecksumError("the reply's header was damaged")
                if not self.bus and not self._is_ours():
                    continue  # late, or a duplicate
                self._timeouts = 0
                self._replies = 2 if self._replies else 1
                try:
                    reply = self.accept(unit, pdu, strict, framer.message, size)
                except WrongReply as error:
                    if not self.bus:
                        if error.field == "count":  # the header's length may be what is wrong
                            self.disconnect()
                        raise
                    problem = error
                    continue
                if not doubted:
                    self.doubts.pop(unit, None)
                return reply
        if self.bus:
            framer.next_message(framer.silence_us)  # so that an unfinished frame is counted
            if damaged != self.counters.checksum_errors:
                problem = ChecksumError("the reply was damaged")
        elif framer.length >= 8 and self._is_ours():
            problem = WrongReply("count")  # it holds less than it announces
        self._timeouts += 1
        if self._timeouts >= _TIMEOUTS_TO_RECONNECT:
            self.disconnect()
        raise problem or self.timed_out(unit)
