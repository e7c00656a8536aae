"""The `socket` class: extmod/modlwip.c on rp2 and stm32, and ports/esp32/modsocket.c."""

from select import POLLERR, POLLHUP, POLLIN, POLLOUT

from .clock import clock
from .cpu import FOREVER, MILLISECOND, cpu
from .lwip import CLOSE_WAIT, CLOSED, ECONNRESET, ESTABLISHED, LISTEN, SYN_SENT
from .peers import HOST_ADDRESS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .lwip import Block, Stack

AF_INET, SOCK_STREAM, SOCK_DGRAM, IPPROTO_TCP = 2, 1, 2, 6
_EIO, _EBADF, _EAGAIN, _ENOMEM, _ENFILE, _EOPNOTSUPP, _EADDRINUSE = 5, 9, 11, 12, 23, 95, 98
_ENOTCONN, _ETIMEDOUT, _EINPROGRESS = 107, 110, 115
_POLLNVAL = 32
_FREE_UDP_BLOCKS = 3  # DHCP and mDNS have the others
_ESP32_SOCKETS = 10
_WRITE_TRIES, _WRITE_PAUSE_NS = 200, 50 * MILLISECOND
_SEND_NS = 200_000


class Socket:
    """Whatever address it is given, it reaches the one host."""

    _wire: "Any" = None

    def __init__(self, family: int = AF_INET, kind: int = SOCK_STREAM, protocol: int = 0) -> None:
        cpu.spend()
        self._stack: Stack = self._wire.stack()
        self._datagrams = kind == SOCK_DGRAM
        self._block: Block | None = None
        self._port = 0
        self._unread: list[bytes] = []  # as it came, a segment or a datagram each
        self._senders: list[int] = []
        self._buffers_read = 0
        self._timeout_ns: int | None = None
        self._ended = False
        self._error = 0
        self._require_room()
        if protocol != -1 and not self._datagrams:  # `accept` brings its own block
            self._block = self._stack.allocate()
            if not self._block:
                raise OSError(_ENOMEM)
            self._block.owner = self
        self._stack.sockets.append(self)

    def setblocking(self, blocking: bool) -> None:
        self.settimeout(None if blocking else 0)

    def settimeout(self, seconds: "float | None") -> None:
        self._timeout_ns = None if seconds is None else int(seconds * 1e9)

    def setsockopt(self, level: int, option: int, value: "Any") -> None:
        if not (self._block or self._datagrams):
            cpu.errors.append("setsockopt wrote through the null pointer of a lost connection")
        elif self._block and level == IPPROTO_TCP:
            self._block.no_delay = bool(value)

    def bind(self, address: "tuple[str, int]") -> None:
        for other in self._stack.sockets:
            if other is not self and other._datagrams == self._datagrams:
                if other._port == address[1] != 0:
                    raise OSError(_EADDRINUSE)
        self._port = address[1] or self._stack.new_port()

    def listen(self, backlog: int = 2) -> None:
        if self._datagrams:
            raise OSError(_EOPNOTSUPP)
        block = self._live_block()
        self._stack.blocks[self._stack.blocks.index(block)] = None  # listeners have their own pool
        block.state, block.port, block.backlog = LISTEN, self._port, backlog
        self._stack.listeners.append(block)

    def accept(self) -> "tuple[Socket, tuple[str, int]]":
        cpu.spend()
        waiting = self._live_block().unaccepted
        self._wait(lambda: waiting, _EAGAIN)
        try:
            sock = type(self)(protocol=-1)
        except OSError:
            waiting[0].abort()
            raise
        if not waiting:  # reset this very moment
            sock.close()
            raise OSError(_EAGAIN)
        block = sock._block = waiting.pop(0)
        block.owner = sock
        sock._on_accepted(self, block)
        return sock, (HOST_ADDRESS, block.peer_port)

    def connect(self, address: "tuple[str, int]") -> None:
        block = self._live_block()
        block.port = self._port or self._stack.new_port()
        block.open(SYN_SENT, address[1])
        cpu.idle(clock.nanos + MILLISECOND)
        self._wait(lambda: self._error or block.state != SYN_SENT, _EINPROGRESS)
        self._live_block()

    def recv(self, size: int) -> bytes:
        return self.recvfrom(size)[0]

    def recvfrom(self, size: int) -> "tuple[bytes, tuple[str, int]]":
        cpu.spend("read")
        self._wait(lambda: self._unread or self._ended or self._error, _EAGAIN)
        if self._datagrams and self._unread and not self._ended:
            return self._unread.pop(0)[:size], (HOST_ADDRESS, self._senders.pop(0))
        return self._take(size), (HOST_ADDRESS, self._block.peer_port if self._block else 0)

    def readinto(self, buffer: "Any", size: "int | None" = None) -> "int | None":
        size, count = len(buffer) if size is None else size, 0
        while count < size:
            try:
                data = self.recv(size - count)
            except OSError as error:
                if error.errno != _EAGAIN:
                    raise
                return count or None
            if not data:
                break
            buffer[count : count + len(data)] = data
            count += len(data)
        return count

    def read(self, size: int) -> "bytes | None":
        buffer = bytearray(size)
        count = self.readinto(buffer)
        return None if count is None else bytes(buffer[:count])

    def send(self, data: "Any") -> int:
        cpu.work(_SEND_NS)
        block = self._live_block()
        if block.state == CLOSED:
            raise OSError(_ENOTCONN)
        self._wait(lambda: self._error or (block.state != SYN_SENT and block.send_room), _EAGAIN)
        data = bytes(data)[: self._live_block().send_room]
        for _ in range(_WRITE_TRIES):  # whether the socket is blocking or not
            if self._block is not block:
                raise OSError(_EIO)
            if block.write(data):
                return len(data)
            cpu.wait(lambda: False, clock.nanos + _WRITE_PAUSE_NS, True)
        raise OSError(_ENOMEM)

    def write(self, data: "Any", size: "int | None" = None) -> "int | None":
        data = (data.encode() if isinstance(data, str) else bytes(data))[:size]
        count = 0
        while count < len(data):
            try:
                count += self.send(data[count:])
            except OSError as error:
                if error.errno != _EAGAIN:
                    raise
                return count or None
        return count

    def sendall(self, data: "Any") -> None:
        if self.write(data) != len(data):
            raise OSError(_EAGAIN)

    def sendto(self, data: "Any", address: "tuple[str, int]") -> int:
        cpu.work(_SEND_NS)
        if self._error or self._stack.cost(data) > self._stack.free_memory:
            raise OSError(self._error or _ENOMEM)
        self._port = self._port or self._stack.new_port()
        self._stack.wire.transmit_datagram(address[1], self._port, bytes(data))
        return len(data)

    def close(self) -> None:
        if self in self._stack.sockets:
            self._stack.sockets.remove(self)
        block, self._block, self._error, self._unread = self._block, None, _EBADF, []
        if block and not cpu.halted:
            block.close()

    def _require_room(self) -> None:
        others = sum(sock._datagrams for sock in self._stack.sockets)
        if self._datagrams and others >= _FREE_UDP_BLOCKS:
            raise OSError(_ENOMEM)

    def _live_block(self) -> "Block":
        if not self._block:
            raise OSError(self._error or _EIO)
        return self._block

    def _wait(self, done: "Callable[[], object]", error_at_once: int) -> None:
        timeout_ns = self._timeout_ns
        if not cpu.wait(done, FOREVER if timeout_ns is None else clock.nanos + timeout_ns, True):
            raise OSError(_ETIMEDOUT if timeout_ns else error_at_once)

    def _take(self, size: int) -> bytes:
        if self._error and not self._unread:
            error = self._error
            if error == ECONNRESET:  # told once; after that it reads as an end
                self._error, self._ended = 0, True
            raise OSError(error)
        if self._datagrams or not self._unread:
            return b""
        data, self._unread[0] = self._unread[0][:size], self._unread[0][size:]
        if not self._unread[0]:
            self._unread.pop(0)
            self._buffers_read += 1
        if self._block:
            self._block.consumed(len(data))
        return data

    def _poll(self, events: int) -> int:
        block = self._block
        if self._error == _EBADF:
            return _POLLNVAL
        if self._datagrams:
            return events & (POLLOUT | (POLLIN if self._unread else 0))
        if not block:
            return events | POLLHUP | (POLLERR if self._error else 0)
        if block.state == CLOSED:
            return POLLHUP
        readable = self._unread or self._ended or block.unaccepted
        writable = self._ended or (block.state in (ESTABLISHED, CLOSE_WAIT) and block.send_room)
        return events & ((POLLIN if readable else 0) | (POLLOUT if writable else 0))

    def _on_accepted(self, listener: "Socket", block: "Block") -> None:
        self._timeout_ns = listener._timeout_ns

    def _on_data(self, data: bytes) -> None:
        self._unread.append(data)

    def _on_datagram(self, data: bytes, port: int) -> None:
        if len(self._unread) < self._stack.limits.datagrams:
            self._unread.append(data)
            self._senders.append(port)

    def _on_end(self) -> None:
        self._ended = True

    def _on_error(self, error: int) -> None:
        self._block, self._error = None, error


class Esp32Socket(Socket):
    """A write never blocks here, since `Limits` leaves it no pool to run out of."""

    _revived_by_listen = True

    def setsockopt(self, level: int, option: int, value: "Any") -> None:
        if self._error:
            raise OSError(self._error)
        super().setsockopt(level, option, value)

    def listen(self, backlog: int = 2) -> None:
        if self._revived_by_listen:  # it marks the socket connected before it looks at its kind
            self._ended = False
        super().listen(backlog)

    def recvfrom(self, size: int) -> "tuple[bytes, tuple[str, int]]":
        data, sender = super().recvfrom(size)
        if not data:  # an empty datagram too is taken for the peer's close
            self._ended = True
        return data, sender

    def _require_room(self) -> None:
        if len(self._stack.sockets) >= _ESP32_SOCKETS:
            raise OSError(_ENFILE)

    def _poll(self, events: int) -> int:
        if self._error not in (0, _EBADF):  # select() tells only what it is asked
            return events
        return super()._poll(events)

    def _on_accepted(self, listener: Socket, block: "Block") -> None:
        block._offer_refused()
        self._ended = block.state == CLOSE_WAIT
