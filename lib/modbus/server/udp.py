"""A server on UDP: one request to a datagram."""

import asyncio

from ..core.errors import require_range
from ..core.platform import const, sleep_ms, ticks_diff, ticks_ms
from ..core.sockets import close, host_and_port, listen, ready, receive_datagram
from ..framing.mbap import datagram_size, with_header
from .running import RunningServer

if False:  # for the type checker
    from typing import Any

    from ..master.gateway import Gateway
    from ..model.model import DataModel
    from .access import AccessList

_FIRST_CLIENT_MS = const(30000)  # the first client stays first until it is silent this long
_EMPTIES_TO_REOPEN = const(16)  # in case `receive_datagram` could not revive an esp32's socket


class _Peer:
    """Equal for one sender, so that a gateway's queue can be fair to it."""

    def __init__(self, host: str, read_only: bool) -> None:
        self.host = host
        self.read_only = read_only

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Peer) and other.host == self.host


class UdpServer(RunningServer):
    def __init__(
        self,
        model: "DataModel | dict[int, DataModel]",
        *,
        port: int = 502,
        host: str = "0.0.0.0",
        unit: int = 1,
        read_only: bool = False,
        ignore_unit: bool = False,
        gateway: "Gateway | None" = None,
        access: "AccessList | None" = None,
    ) -> None:
        require_range("port", port, 1, 65535)
        super().__init__(
            model, unit, read_only, gateway, False, range(256) if ignore_unit else (0, 255)
        )
        self.access = access
        self.address = (host, port)
        self._socket: Any = None
        self._first_host = ""
        self._first_heard_ms = 0

    def open_transport(self) -> None:
        self._socket = listen(*self.address, datagrams=True)

    def close_transport(self) -> None:
        close(self._socket)
        self._socket = None

    async def answer_requests(self) -> None:
        sock, empties = self._socket, 0
        while sock is self._socket:  # a callback may stop the server from within this task
            await ready(sock)
            try:
                data, address = receive_datagram(sock)
            except OSError:  # nothing after all, or the echo of an unreachable peer
                await sleep_ms(1)
                continue
            empties = 0 if data else empties + 1
            if empties == _EMPTIES_TO_REOPEN:
                close(sock)
                self.open_transport()
                sock, empties = self._socket, 0
            if not data:
                self.counters.checksum_errors += 1
                continue
            host = host_and_port(address)[0]
            if self.access and not self.access.admits(host):
                continue
            if not datagram_size(data):
                self.counters.checksum_errors += 1
                continue
            reply = self.exchange(data[6:], self._peer(host))
            if isinstance(reply, bytes):
                self._send(data[:2], reply, address)
            elif self.is_routed(data[6]):
                asyncio.create_task(self._send_later(data[:2], reply, address))
            else:
                await self._send_later(data[:2], reply, address)

    def _peer(self, host: str) -> _Peer:
        access = self.access
        if not access:
            return _Peer(host, False)
        now = ticks_ms()
        present = self._first_host and 0 <= ticks_diff(now, self._first_heard_ms) < _FIRST_CLIENT_MS
        if not present or host == self._first_host or not access.admits(self._first_host):
            self._first_host, self._first_heard_ms = host, now
        return _Peer(host, not access.lets_write(host, host == self._first_host))

    async def _send_later(self, transaction: bytes, reply: "Any", address: "Any") -> None:
        self._send(transaction, await reply, address)

    def _send(self, transaction: bytes, reply: bytes, address: "Any") -> None:
        if reply and self._socket is not None:
            try:
                self._socket.sendto(with_header(transaction, reply), address)
            except OSError:
                self.counters.unanswered += 1
