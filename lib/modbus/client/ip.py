"""What the TCP and UDP masters share."""

from ..core.errors import require_range
from ..core.names import look_up
from ..core.platform import sleep_ms
from ..core.sockets import close
from .errors import ConnectionLost, ReplyTimeout
from .transactor import Transactor

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data


class IpTransport(Transactor):
    framer: "Any"

    def __init__(self, host: str, port: int, *arguments: "Any") -> None:
        if not isinstance(host, str) or not 0 < len(host) <= 253:
            raise ValueError("host must be an address or a name of 1 to 253 characters")
        require_range("port", port, 1, 65535)
        super().__init__(*arguments)
        self._host = host
        self._port = port
        self._name = f"{host}:{port}"
        self._address = None
        self.sock: Any = None
        self.transaction = 0

    def close(self) -> None:
        if self.turns.holder:
            self.closing = True  # the request under way ends first
        else:
            self.disconnect()

    def disconnect(self) -> None:
        if self.sock is not None:
            close(self.sock, discard=True)  # a request that was given up must not arrive later
            self.sock = None

    async def peer_address(self) -> "Any":
        if self._address is None:  # only once, since a look-up is slow
            self._address = await look_up(self._host, self._port)
        return self._address

    def seal(self, unit: int, pdu: bytes) -> int:
        framer = self.framer
        self.transaction = self.transaction + 1 & 0xFFFF
        if not self.bus:
            framer.wire[:2] = self.transaction.to_bytes(2, "big")
        framer.outgoing[0] = unit
        framer.outgoing[1 : 1 + len(pdu)] = pdu
        return framer.seal(1 + len(pdu))

    def accept_exception(self, unit: int, pdu: bytes, frame: "Data") -> "bytes | None":
        """For a frame whose header has the wrong length. An exception has no data to get wrong."""
        start = bytes((self.transaction >> 8, self.transaction & 0xFF, 0, 0))
        if len(frame) == 9 and bytes(frame[:4]) == start and frame[7] & 0x80:
            return self.accept(unit, pdu, True, frame[6:], 3)  # type: ignore[arg-type]
        return None

    def timed_out(self, unit: int) -> ReplyTimeout:
        return ReplyTimeout(f"no reply from unit {unit} at {self._name} in {self.timeout_ms} ms")

    async def exchange(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        self.closing = False
        pool = self.pool
        try:
            if pool:
                await pool.enter(self)
            return await self.converse(unit, pdu, strict, answered)
        except OSError as error:
            self.disconnect()
            cause = str(error)
        finally:
            if self.closing:
                self.disconnect()
            if pool:
                pool.leave(self)
        await sleep_ms(0)  # it can fail with no wait, and a caller's loop must not stop other tasks
        raise ConnectionLost(f"the connection to {self._name} failed: {cause}")

    async def converse(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        raise NotImplementedError
