"""The CPython half of `sockets`. It needs a selector event loop. No board receives this file."""

import asyncio
import socket

from .types import Buffer, Data


async def ready(sock: socket.socket, writing: bool = False, timeout_ms: int = 0) -> None:
    loop = asyncio.get_running_loop()
    woken = loop.create_future()

    def wake() -> None:
        if not woken.done():
            woken.set_result(None)

    (loop.add_writer if writing else loop.add_reader)(sock.fileno(), wake)
    timer = loop.call_later(timeout_ms / 1000, wake) if timeout_ms else None
    try:
        await woken
    finally:
        if timer:
            timer.cancel()
        if sock.fileno() >= 0:
            (loop.remove_writer if writing else loop.remove_reader)(sock.fileno())


def read_into(sock: socket.socket, buffer: Buffer) -> int | None:
    try:
        return sock.recv_into(buffer)
    except BlockingIOError:
        return None


def write(sock: socket.socket, data: Data, size: int) -> int:
    try:
        return sock.send(memoryview(data)[:size])
    except BlockingIOError:
        return 0


def connected(sock: socket.socket) -> bool:
    try:
        sock.getpeername()
    except OSError:
        return False
    return True


def close(sock: socket.socket, discard: bool = False) -> None:
    """Leave the event loop first: the next socket may get the same descriptor."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        loop = None
    if loop and sock.fileno() >= 0:
        loop.remove_reader(sock.fileno())
        loop.remove_writer(sock.fileno())
    sock.close()
