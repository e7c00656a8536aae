"""The routes that need the password. They load when one is first asked for."""

import json
import struct
from binascii import hexlify, unhexlify

from modbus.client.requests import CANNOT_READ, NOT_BROADCAST
from modbus.core.errors import ModbusError, ModbusException
from modbus.core.platform import const, sleep_ms
from modbus.model.hooks import STEER
from modbus.server.server import Server

from ... import log
from .guard import Guard
from .loading import preload
from .messages import Refusal, body_size, whole_number
from .writing import explain, write_request

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from .values import Values

_LARGEST_BODY = const(1024)


class Actions:
    def __init__(self, device: "Device", values: "Values", password: str, locked: bool) -> None:
        self.guard = Guard(device, password)
        self._device = device
        self._values = values
        self._locked = locked
        self._server = Server(device.model, bus=False)  # so that a write is a master's write
        self._server.on_error = log.exception

    async def login(self, request: "Any") -> "Any":
        return {"may_write": self.guard.lets_write(request.host)}

    async def write(self, request: "Any") -> "Any":
        fields = await _read_object(request, ("name", "table", "address", "value"))
        entry, pdu = write_request(self._values, fields)
        message = b"\x01" + pdu
        self._screen(request, message)
        await sleep_ms(0)
        reply = self._server.exchange(message)
        if not isinstance(reply, bytes):
            reply = await reply
        address, count = struct.unpack_from(">HH", pdu, 1)
        if reply[1] & 0x80:
            reason = self._server.refusal_reason or "was refused"
            reason = explain(self._values, entry, address, count, reason)
            cause = f"{ModbusException(reply[2])}; {reason}"
            raise Refusal(409, cause, {"exception": reply[2], "reason": reason})
        table = self._values.table_of(entry)
        if table.has_hook(STEER, address, count) and table.read_bytes(address, count) != pdu[6:]:
            return {"written": True, "waiting": True}  # for a least time, or an interlock's pause
        return {"written": True}

    async def send(self, request: "Any") -> "Any":
        fields = await _read_object(request, ("client", "unit", "pdu"))
        name, unit = fields.get("client"), whole_number(fields, "unit", 255)
        if not isinstance(name, str) or name not in self._device.clients:
            raise Refusal(404, "there is no such client")
        try:
            pdu = unhexlify(fields["pdu"].replace(" ", ""))
        except (KeyError, AttributeError, ValueError):
            pdu = b""
        if not (0 < len(pdu) <= 253 and 0 < pdu[0] < 128):
            raise Refusal(400, "pdu must be 1 to 253 bytes in hexadecimal, the first 01 to 7F")
        self._screen(request, bytes((unit,)) + pdu)
        client = self._device.clients[name]
        if client.bus and not unit and pdu[0] in NOT_BROADCAST:
            raise Refusal(400, CANNOT_READ)
        try:
            reply = await client.transact(unit, pdu, strict=False, owner=self, retries=0)
        except ModbusError as error:
            more = {"exception": error.code} if isinstance(error, ModbusException) else {}
            raise Refusal(502, str(error), more)
        return {"pdu": hexlify(reply).decode()}

    def _screen(self, request: "Any", message: bytes) -> None:
        server = self._server
        server.held = self._device.held
        server.read_only = not self.guard.lets_write(request.host)
        try:
            server.screen(None, message, len(message), None)
        except ModbusException:
            if server.held:
                raise Refusal(409, "communication is held")
            raise Refusal(403, "no Modbus server takes writes from this address")

    async def show_config(self, request: "Any") -> "Any":
        return await (await _editor()).show(self._device)

    async def take_config(self, request: "Any") -> "Any":
        if self._locked:
            raise Refusal(403, "the configuration is locked")
        editor = await _editor()
        return await editor.take(self._device, request, save=not request.path.endswith("check"))


async def _editor() -> "Any":
    await preload("modboard.features.web.editor")
    from . import editor

    return editor


async def _read_object(request: "Any", keys: "tuple[str, ...]") -> "dict[str, Any]":
    size = body_size(request, _LARGEST_BODY)
    body = b""
    while len(body) < size:
        body += await request.stream.read(size - len(body))
    try:
        text = body.decode()
        fields = json.loads(text)
        again = json.dumps(fields)
    except (ValueError, RuntimeError):  # the latter for deep nesting
        fields = None
    # MicroPython takes commas and colons for blanks, and would read {"value": 1,5} as a 1.
    if not isinstance(fields, dict) or any(text.count(c) != again.count(c) for c in ",:[]{}"):
        raise Refusal(400, "the body must be one JSON object")
    if any(key not in keys for key in fields):
        raise Refusal(400, "the keys are " + ", ".join(keys))
    return fields
