"""The models' link to the simulator's PC side."""

import asyncio
import json
import socket

from modbus.core.sockets import read_into, ready, resolve, send_at_once

if False:  # for the type checker
    from typing import Any

setup: "dict[str, Any]" = {}
handlers: "dict[str, Any]" = {}  # by the key that marks a command
_sockets: "dict[str, Any]" = {}
_listener: "list[Any]" = []


def connect(setup_path: str) -> None:
    with open(setup_path) as file:
        setup.update(json.load(file))
    _sockets["commands"] = open_channel("commands")
    _sockets["events"] = open_channel("events")
    _sockets["events"].setblocking(True)


def open_channel(purpose: "str | int") -> "Any":
    sock = socket.socket()
    sock.connect(resolve("127.0.0.1", setup["pc_port"]))
    sock.send(f"{setup['token']} {purpose}\n".encode())
    send_at_once(sock)
    return sock


def report(event: "dict[str, Any]") -> None:
    """Returns once the PC side has shown it."""
    try:
        _sockets["events"].send(json.dumps(event).encode() + b"\n")
        _sockets["events"].recv(1)
    except OSError:
        pass  # it has gone, and the command channel is about to say so


def listen() -> None:
    """Each model calls this when first used, since only then is there an event loop."""
    if not _listener:
        _listener.append(asyncio.create_task(_obey()))


async def _obey() -> None:
    sock = _sockets["commands"]
    buffer = bytearray(256)
    pending = b""
    while True:
        await ready(sock)
        try:
            count = read_into(sock, buffer)
        except OSError:
            count = 0
        if count == 0:
            raise KeyboardInterrupt  # never outlive the simulator
        lines = (pending + bytes(buffer[: count or 0])).split(b"\n")
        pending = lines.pop()
        for line in lines:
            command = json.loads(line)
            if "stop" in command:
                raise KeyboardInterrupt
            for key in handlers:
                if key in command:
                    handlers[key](command)
