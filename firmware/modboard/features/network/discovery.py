"""Answers `modboard find`. Every board on a network loads this, so it has few names of its own."""

import json

import modbus
from modbus.core.platform import const, sleep_ms
from modbus.core.sockets import close, host_and_port, listen, ready, receive_datagram

from ...status import faults

if False:  # for the type checker
    from typing import Any

    from ...device import Device

_PORT = const(8502)
_QUESTION = b"modboard?"
_REST_MS = const(200)  # after an answer
_RETRY_MS = const(10000)


async def answer(device: "Device", name: str, lists: "list[Any]") -> None:
    """Only to an address that all the access lists admit."""
    while True:
        try:
            sock = listen("0.0.0.0", _PORT, datagrams=True)
            break
        except OSError:  # the device does its work all the same, so this is no fault
            await sleep_ms(_RETRY_MS)
    try:
        while True:
            await ready(sock)
            try:
                data, address = receive_datagram(sock, 16)
                host = host_and_port(address)[0]
                if data == _QUESTION and all(access.admits(host) for access in lists):
                    fields = {
                        "name": name,
                        "board": device.board,
                        "version": modbus.__version__,
                        "unit": device.unit,
                        "faults": list(faults(device)),  # not their texts, which could say much
                    }
                    sock.sendto(json.dumps(fields).encode(), address)
                    await sleep_ms(_REST_MS)
            except (OSError, MemoryError):
                pass
            await sleep_ms(10)
    finally:
        close(sock)
