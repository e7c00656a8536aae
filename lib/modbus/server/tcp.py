"""A server on TCP: who gets a connection, and for how long."""

from ..core.errors import require_range
from ..core.platform import sleep_ms, ticks_diff, ticks_ms
from ..core.sockets import accept, close, listen
from ..core.tasks import Supervised
from .connection import Connection
from .running import RunningServer

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..master.gateway import Gateway
    from ..model.model import DataModel
    from .access import AccessList


class TcpServer(RunningServer):
    """Modbus TCP, or with `rtu` true, RTU frames over TCP. An `idle_timeout_ms` of 0 is never.

    server = TcpServer(model, port=502)
    asyncio.run(server.serve())
    """

    def __init__(
        self,
        model: "DataModel | dict[int, DataModel]",
        *,
        port: int = 502,
        host: str = "0.0.0.0",
        unit: int = 1,
        rtu: bool = False,
        read_only: bool = False,
        ignore_unit: bool = False,
        gateway: "Gateway | None" = None,
        access: "AccessList | None" = None,
        max_clients: int = 4,
        idle_timeout_ms: int = 30000,
    ) -> None:
        require_range("port", port, 1, 65535)
        require_range("max_clients", max_clients, 1, 64)
        require_range("idle_timeout_ms", idle_timeout_ms, 0, 86_400_000)
        if rtu and ignore_unit:
            raise ValueError("ignore_unit does not apply to RTU frames")
        also_ours = (255,) if rtu else range(256) if ignore_unit else (0, 255)
        super().__init__(model, unit, read_only, gateway, rtu, also_ours)
        self.on_connect: Callable[[tuple[str, int]], None] | None = None
        self.on_disconnect: Callable[[tuple[str, int]], None] | None = None
        self.address = (host, port)
        self._access = access
        self._max_clients = max_clients
        self._idle_timeout_ms = idle_timeout_ms
        self._connections: list[Connection] = []  # oldest first
        self._listener: Any = None
        self._sweeper: Supervised | None = None

    @property
    def clients(self) -> "list[tuple[str, int]]":
        return [connection.peer for connection in self._connections]

    @property
    def access(self) -> "AccessList | None":
        return self._access

    @access.setter
    def access(self, access: "AccessList | None") -> None:
        self._access = access
        for connection in self._connections[:]:
            if access and not access.admits(connection.peer[0]):
                connection.close()
        self._assign_writers()

    def _assign_writers(self) -> None:
        access = self._access
        for index, connection in enumerate(self._connections):
            connection.read_only = bool(
                access and not access.lets_write(connection.peer[0], index == 0)
            )

    def open_transport(self) -> None:
        self._listener = listen(*self.address, datagrams=False, backlog=self._max_clients + 4)
        if self._idle_timeout_ms:
            self._sweeper = Supervised(self._close_idle, self.report)

    def close_transport(self) -> None:
        if self._sweeper:
            self._sweeper.stop()
        close(self._listener)
        self._listener = None
        for connection in self._connections[:]:
            connection.close()

    async def answer_requests(self) -> None:
        listener = self._listener
        while listener is self._listener:  # a hook may stop the server from within this task
            sock, peer = await accept(listener)
            try:
                self._admit(sock, peer)
            except Exception:
                close(sock)
                raise

    def _admit(self, sock: "Any", peer: "tuple[str, int]") -> None:
        access = self._access
        if access and not access.admits(peer[0]):
            close(sock)
            return
        connections = self._connections
        if len(connections) >= self._max_clients:
            # Pushing the one writer out must not be a way to become the writer.
            candidates = connections[1:] if access and access.first_writes else connections
            if not candidates:
                close(sock)
                return
            now = ticks_ms()
            max(candidates, key=lambda other: other.dispensability(now)).close()
        connections.append(Connection(self, sock, peer))
        self._assign_writers()
        if self.on_connect:
            self.call_hook(self.on_connect, peer)

    def forget(self, connection: Connection) -> None:
        self._connections.remove(connection)
        self._assign_writers()
        if self.on_disconnect:
            self.call_hook(self.on_disconnect, connection.peer)

    async def _close_idle(self) -> None:
        """lwIP has no keep-alive, so this is all that frees a dead peer's socket."""
        while True:
            now = ticks_ms()
            longest = 0
            for connection in self._connections[:]:
                idle = connection.idle_ms(now)
                if idle >= self._idle_timeout_ms:
                    connection.close()
                else:
                    longest = max(longest, idle)
            connection = None  # type: ignore[assignment]  # or its buffers would outlive it
            await sleep_ms(self._idle_timeout_ms - longest - ticks_diff(ticks_ms(), now))
