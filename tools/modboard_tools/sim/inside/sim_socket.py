"""The PC's `socket`, except that servers listen where the simulator says."""

import socket

from sim_pc import setup

from modbus.core import sockets

if False:  # for the type checker
    from typing import Any


class _Socket:
    def __getattr__(self, name: str) -> "Any":
        return getattr(socket, name)

    def getaddrinfo(self, host: str, port: int, *rest: int) -> "Any":
        if host == "0.0.0.0":
            host, port = setup["listen"], dict(setup["ports"]).get(port, port)
        return socket.getaddrinfo(host, port, *rest)


MODULE: "Any" = _Socket()
sockets.socket = MODULE  # the models had loaded it before this stood in
