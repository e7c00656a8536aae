"""A port's few sockets, shared among more clients than it could connect at once."""

from ..core.platform import sleep_ms

if False:  # for the type checker
    from typing import Any


class SocketPool:
    """Clients take turns, first come first served. A connection stays until its place is needed."""

    probes: "Any" = None  # where poll tables queue to try their lost devices

    def __init__(self, size: int) -> None:
        self._size = size
        self._queue: list[Any] = []  # the first `size` are making a request
        self._holders: list[Any] = []  # those that may have a socket, least recently used first

    async def enter(self, client: "Any") -> None:
        self._queue.append(client)
        while self._queue.index(client) >= self._size:
            await sleep_ms(5)
        if client in self._holders:
            self._holders.remove(client)
        elif len(self._holders) == self._size:
            active = self._queue[: self._size]
            resting = [other for other in self._holders if other not in active][0]
            self._holders.remove(resting)
            resting.disconnect()
        self._holders.append(client)

    def leave(self, client: "Any") -> None:
        self._queue.remove(client)
