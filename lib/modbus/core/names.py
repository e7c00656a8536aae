"""A host's address from its name, for clients."""

from .dns import address_in, question
from .platform import const, ticks_us
from .sockets import ON_A_PC, close, open_socket, ready, receive_datagram, resolve

if False:  # for the type checker
    from typing import Any

if not ON_A_PC:
    import network

_LOOK_UP_TRIES = const(3)
_LOOK_UP_MS = const(1000)
_MULTICAST_DNS = ("224.0.0.251", 5353)


async def look_up(host: str, port: int) -> "Any":
    """As `resolve`, but on a board other tasks go on: there it could block for 7 s or more."""
    if ON_A_PC or not host.strip("0123456789."):
        return resolve(host, port)
    server = _MULTICAST_DNS if host.lower().endswith(".local") else (network.ipconfig("dns"), 53)
    asked = question(host, (ticks_us() & 0xFFFF).to_bytes(2, "big"))
    try:
        sock = open_socket(datagrams=True)
    except OSError:  # none is free, while the port has one of its own for this
        return resolve(host, port)
    try:
        for _ in range(_LOOK_UP_TRIES):
            sock.sendto(asked, server)
            await ready(sock, False, _LOOK_UP_MS)
            try:
                answer = receive_datagram(sock, 512)[0]
            except OSError:
                continue
            if address := address_in(answer, asked):
                return resolve(address, port)
    finally:
        close(sock)
    raise OSError("no name server answers")
