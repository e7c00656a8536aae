"""Non-blocking sockets, alike on lwIP, ESP-IDF, unix MicroPython and CPython."""

import asyncio
import socket
import sys

from .platform import MICROPYTHON, const, sleep_ms

if False:  # for the type checker
    from typing import Any

    from .types import Buffer, Data

# More than lwIP has blocks. It resets a connection that its queue has no room for.
_LEAST_BACKLOG = const(8)

ON_A_PC = not MICROPYTHON or sys.platform in ("linux", "darwin")
LWIP = hasattr(socket, "print_pcbs")  # MicroPython's own glue to it, as on rp2 and stm32

if not MICROPYTHON:
    from .cpython_sockets import close, connected, read_into, ready, write
else:
    import select

    from .platform import core, wait_for_stream

    def ready(sock: "Any", writing: bool = False, timeout_ms: int = 0) -> "Any":  # type: ignore
        """Await a socket, for at most `timeout_ms` unless that is 0. The caller sees which."""
        if timeout_ms:
            return _ready_within(sock, writing, timeout_ms)
        return wait_for_stream(sock, 1 if writing else 0)

    async def _ready_within(sock: "Any", writing: bool, timeout_ms: int) -> None:
        # A third of the heap that `wait_for` takes, and with no race against a cancel.
        timer = asyncio.create_task(_wake(core.cur_task, timeout_ms))
        try:
            await ready(sock, writing)
        finally:
            timer.cancel()

    async def _wake(task: "Any", timeout_ms: int) -> None:
        await sleep_ms(timeout_ms)
        if isinstance(task.data, core.IOQueue):
            task.data.remove(task)
            core._task_queue.push(task)

    def read_into(sock: "Any", buffer: "Buffer") -> "int | None":  # type: ignore[misc]
        """The count; 0 at the end of the stream; None if nothing has arrived."""
        return sock.readinto(buffer)

    def write(sock: "Any", data: "Data", size: int) -> int:  # type: ignore[misc]
        return sock.write(data, size) or 0

    def connected(sock: "Any") -> bool:  # type: ignore[misc]
        poller = select.poll()
        poller.register(sock, select.POLLOUT | select.POLLHUP)  # esp32 must be asked for errors
        return [event[1] for event in poller.poll(0)] == [select.POLLOUT]

    def close(sock: "Any", discard: bool = False) -> None:  # type: ignore[misc]
        """With `discard`, what has not yet been delivered never will be, if the port can do so."""
        sock.close()


if MICROPYTHON and ON_A_PC:
    from .unix_poller import make_room

if LWIP:
    from . import lwip
    from .lwip import close, delivered, shed_unread, write
else:

    def delivered(sock: "Any") -> bool:
        """False only if the peer is known not to have acknowledged all that was written."""
        return True

    def shed_unread() -> bool:
        """Call when leaving data unread, and again soon if true. Here that harms nobody else."""
        return False


__all__ = ("close", "connected", "delivered", "read_into", "ready", "shed_unread", "write")


def _make_pollable(sock: "Any") -> None:
    sock.setblocking(False)
    if MICROPYTHON and ON_A_PC:
        make_room(sock.fileno())


def resolve(host: str, port: int) -> "Any":
    """This blocks while a name is looked up. A numeric address is immediate."""
    return socket.getaddrinfo(host, port, socket.AF_INET)[0][-1]


def open_socket(datagrams: bool) -> "Any":
    if LWIP and not datagrams:
        lwip.prepare()
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM if datagrams else socket.SOCK_STREAM)
    _make_pollable(sock)
    return sock


def listen(
    host: str, port: int, datagrams: bool, backlog: int = 0, yielding: bool = False
) -> "Any":
    """Connections that wait at a `yielding` listener give their sockets up to any other."""
    sock = open_socket(datagrams)
    try:
        if not datagrams:  # for UDP this would let two programs share the port
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(resolve(host, port))
        if not datagrams:
            sock.listen(max(backlog, _LEAST_BACKLOG))
            if LWIP:
                lwip.adopt_listener(sock, yielding)
    except OSError:
        sock.close()
        raise
    return sock


async def accept(listener: "Any") -> "tuple[Any, tuple[str, int]]":
    """The next connection, set to send at once, and its peer."""
    while True:
        await ready(listener)
        try:
            sock, address = listener.accept()
        except OSError:  # the peer gave up, or the port has no socket left
            await sleep_ms(20)
            continue
        try:
            if send_at_once(sock):
                return sock, host_and_port(address)
        except Exception:
            close(sock)
            raise
        close(sock)


def send_at_once(sock: "Any") -> bool:
    """Turn Nagle's algorithm off: it would hold the second of two pipelined replies.

    Every connection passes through here first. False if it is known to have ended already.
    """
    _make_pollable(sock)
    if LWIP:
        return lwip.adopt(sock)
    try:
        sock.setsockopt(6, getattr(socket, "TCP_NODELAY", 1), 1)  # unix has no name for it
    except OSError:
        pass  # reset already, which the first read will show
    return True


def receive_datagram(sock: "Any", most: int = 261) -> "tuple[Any, Any]":
    """The data and its sender, or OSError. The longest MBAP frame is a byte less than `most`."""
    data, sender = sock.recvfrom(most)
    if not data:
        # esp32 takes an empty datagram for the peer's close, and reads nothing ever after.
        # `listen` clears that mark, and then refuses a UDP socket as it does everywhere.
        try:
            sock.listen(1)
        except OSError:
            pass
    return data, sender


def host_and_port(address: "Any") -> "tuple[str, int]":
    if isinstance(address, tuple):
        return address[0], address[1]
    # The unix port gives the raw struct sockaddr_in.
    return ".".join([str(byte) for byte in address[4:8]]), address[2] << 8 | address[3]
