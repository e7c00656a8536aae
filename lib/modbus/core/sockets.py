"""Non-blocking sockets, alike on lwIP, ESP-IDF, unix MicroPython and CPython."""

import asyncio
import socket
import sys

from .platform import MICROPYTHON, sleep_ms

if False:  # for the type checker
    from typing import Any

    from .types import Buffer, Data

if not MICROPYTHON:
    from .cpython_sockets import close, connected, read_into, ready, write
else:
    import select

    from .platform import SUSPEND, core

    def ready(sock: "Any", writing: bool = False, timeout_ms: int = 0) -> "Any":  # type: ignore
        """Await a socket, for at most `timeout_ms` unless that is 0. The caller sees which."""
        if timeout_ms:
            return _ready_within(sock, writing, timeout_ms)
        core._io_queue._enqueue(sock, 1 if writing else 0)
        return SUSPEND

    async def _ready_within(sock: "Any", writing: bool, timeout_ms: int) -> None:
        # A third of the heap that `wait_for` takes, and with no race against a cancel.
        timer = asyncio.create_task(_wake(core.cur_task, timeout_ms))
        try:
            await ready(sock, writing)
        finally:
            timer.cancel()

    async def _wake(task: "Any", timeout_ms: int) -> None:
        await sleep_ms(timeout_ms)
        if task.data is core._io_queue:
            core._io_queue.remove(task)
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

    def close(sock: "Any") -> None:  # type: ignore[misc]
        sock.close()


__all__ = ("close", "connected", "read_into", "ready", "write")


def _make_pollable(sock: "Any") -> None:
    sock.setblocking(False)
    if MICROPYTHON and sys.platform in ("linux", "darwin"):
        from .unix_poller import make_room

        make_room(sock.fileno())


def resolve(host: str, port: int) -> "Any":
    """This blocks while a name is looked up. A numeric address is immediate."""
    return socket.getaddrinfo(host, port, socket.AF_INET)[0][-1]


def open_socket(datagrams: bool) -> "Any":
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM if datagrams else socket.SOCK_STREAM)
    _make_pollable(sock)
    return sock


def listen(host: str, port: int, datagrams: bool, backlog: int = 0) -> "Any":
    sock = open_socket(datagrams)
    try:
        if not datagrams:  # for UDP this would let two programs share the port
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(resolve(host, port))
        if not datagrams:
            sock.listen(backlog)
    except OSError:
        sock.close()
        raise
    return sock


def send_at_once(sock: "Any") -> None:
    """Turn Nagle's algorithm off: it would hold the second of two pipelined replies."""
    _make_pollable(sock)
    try:
        sock.setsockopt(6, getattr(socket, "TCP_NODELAY", 1), 1)  # unix has no name for it
    except OSError:
        pass  # reset already, which the first read will show


def host_and_port(address: "Any") -> "tuple[str, int]":
    if isinstance(address, tuple):
        return address[0], address[1]
    # The unix port gives the raw struct sockaddr_in.
    return ".".join([str(byte) for byte in address[4:8]]), address[2] << 8 | address[3]
