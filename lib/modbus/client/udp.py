"""A master on UDP."""

from ..core.sockets import host_and_port, open_socket, ready, receive_datagram
from ..framing.mbap import MbapFramer, datagram_size
from .errors import ChecksumError
from .ip import IpTransport
from .transactor import after_ms, remaining_ms


class UdpTransport(IpTransport):
    def __init__(
        self,
        host: str,
        port: int = 502,
        *,
        timeout_ms: int = 1000,
        retries: int = 0,
        queue_size: int = 16,
        request_delay_ms: int = 0,
        ignore_unit: bool = False,
    ) -> None:
        super().__init__(
            host, port, False, timeout_ms, retries, queue_size, request_delay_ms, ignore_unit
        )
        self.framer = MbapFramer(self.counters)

    async def converse(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        address = await self.peer_address()
        self.closing = True  # a port has few UDP sockets, and a new one costs little
        self.sock = sock = open_socket(datagrams=True)
        size = self.seal(unit, pdu)
        request = bytes(self.framer.wire[:size])
        self.require_wanted()
        sock.sendto(request, address)
        deadline = after_ms(self.timeout_ms)
        while answered and (remaining := remaining_ms(deadline)):
            await ready(sock, False, remaining)
            try:
                data, sender = receive_datagram(sock)
            except OSError:
                continue
            if data[:2] == request[:2] and host_and_port(sender) == host_and_port(address):
                size = datagram_size(data)
                if not size:
                    if exception := self.accept_exception(unit, pdu, data):
                        return exception
                    self.counters.checksum_errors += 1
                    raise ChecksumError("the reply's header was damaged")
                return self.accept(unit, pdu, strict, data[6:], size)
        if answered:
            raise self.timed_out(unit)
        return b""
