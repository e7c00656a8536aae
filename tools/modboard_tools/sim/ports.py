"""Which of the PC's ports stands for each of the configuration's."""

import os
import socket
from typing import Any

from ..addresses import BOARD_PORT
from ..errors import Failure

_PRIVILEGED_BELOW = 1024
_SHIFT = 5000
_CLAIM_SHIFT = 55000

_claims: list[socket.socket] = []


def assign_ports(
    config: dict[str, Any], host: str, earlier: dict[int, int], insist: bool
) -> dict[int, int]:
    """A low port moves up by 5000, or if that is taken, to any free one. The default port
    for updates stays if it is free, and else moves too. Others stay.

    One that is taken is a failure; or without `insist`, left for the firmware to meet.
    """
    kinds: dict[int, list[socket.SocketKind]] = {}
    for role in [*config.get("servers", ()), config.get("web", {}), config.get("update", {})]:
        if "port" in role:
            kind = socket.SOCK_DGRAM if role.get("transport") == "udp" else socket.SOCK_STREAM
            kinds.setdefault(role["port"], []).append(kind)
    ports = {}
    taken = {*kinds, *earlier.values()}
    for port, wanted in kinds.items():
        if port in earlier:
            ports[port] = earlier[port]
            continue
        low = port < _PRIVILEGED_BELOW
        choices = [port] if not low else [0] if port + _SHIFT in taken else [port + _SHIFT, 0]
        if port == BOARD_PORT == config.get("update", {}).get("port"):
            choices = [port, 0]
        for choice in choices:
            try:
                if len(choices) > 1 and choice:
                    _claim(host, choice)
                for kind in wanted:
                    choice = _try_binding(host, choice, kind)
                ports[port] = choice
                break
            except OSError as error:
                ports[port] = choice
                if insist and (choice == choices[-1] or len(choices) == 1):
                    raise Failure(
                        f"cannot listen on {host} port {port}: {error.strerror};"
                        " stop the program that has it, or choose another"
                    ) from None
    return ports


def _claim(host: str, port: int) -> None:
    """Keep other simulators off a port while the firmware starts or restarts, and has yet to bind.

    The claim is a UDP port that goes with it, held until this process ends.
    """
    claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        claim.bind((host, port + _CLAIM_SHIFT))
    except OSError:
        claim.close()
        raise
    _claims.append(claim)


def _try_binding(host: str, port: int, kind: socket.SocketKind) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        if kind == socket.SOCK_STREAM and os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((host, port))
        return int(probe.getsockname()[1])
