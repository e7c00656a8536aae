"""The routes, and the way of a request through them."""

import os
import struct
import sys
from binascii import hexlify, unhexlify

from modbus.client.requests import CANNOT_READ, NOT_BROADCAST
from modbus.core.errors import BUSY, ModbusError, ModbusException
from modbus.core.platform import sleep_ms
from modbus.model.hooks import STEER
from modbus.server.server import Server

from ... import log, status
from ...files import exists
from .guard import Guard
from .http import Request, Response
from .loading import preload
from .messages import Refusal, as_json, read_object, whole_number
from .values import device_name

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...device import Device
    from .stream import Stream
    from .values import Values

_PAGE_HEADERS = (
    "Content-Encoding: gzip\r\nContent-Security-Policy: default-src 'none'; img-src data:;"
    " script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self';"
    " form-action 'none'; frame-ancestors 'none'\r\n"
)
# Each route's method of `Api`, and whether it needs the password.
_ROUTES = {
    "GET /": ("_page", False),
    "GET /setup.html": ("_page", False),
    "GET /api/status": ("_status", False),
    "GET /api/values": ("_list_values", False),
    "GET /api/range": ("_read_range", False),
    "GET /api/health": ("_report_health", False),
    "GET /api/frames": ("_list_frames", False),
    "POST /api/login": ("_login", True),
    "POST /api/write": ("_write", True),
    "POST /api/request": ("_request", True),
    "GET /api/config": ("_show_config", True),
    "POST /api/config": ("_take_config", True),
    "POST /api/config/check": ("_take_config", True),
}


class Api:
    """Bus health and the editor load when they are first asked for."""

    _bus_health: "Any" = None

    def __init__(
        self,
        device: "Device",
        settings: "dict[str, Any]",
        values: "Values",
        names: "list[str]",
        facts: "dict[str, Any]",
    ) -> None:
        self._device = device
        self.guard = Guard(device, settings)
        self._values = values
        self._server_names = names
        self._facts = facts  # of the configuration, for the status
        self._server = Server(device.model, bus=False)  # so that a write is a master's write
        self._server.on_error = log.exception

    async def answer(self, stream: "Stream", host: str) -> None:
        """Ends with OSError, when the browser closes."""
        request = Request(stream, host)
        try:
            await request.read_head()
        except ValueError:
            response = await as_json({"error": "this is not HTTP, or its head is too long"}, 400)
        else:
            response = await self._respond(request)
        await response.send(stream)
        await stream.finish()

    async def _respond(self, request: Request) -> "Any":
        try:
            route = _ROUTES.get(f"{request.method} {request.path}")
            if not route:
                known = any(key.split()[1] == request.path for key in _ROUTES)
                raise Refusal(405 if known else 404, "there is no such method and path")
            if route[1]:
                self.guard.require_password(request)
            await sleep_ms(0)
            result = await getattr(self, route[0])(request)
            await sleep_ms(0)
            return await as_json(result) if isinstance(result, dict) else result
        except Refusal as refusal:
            code, cause, *more = refusal.args
        except MemoryError:
            code, cause, more = 503, "the board is short of memory", []
        except OSError as error:
            code, cause, more = 500, f"the connection or the flash failed: {error}", []
        except Exception as error:
            log.exception(error)
            code, cause, more = 500, "the firmware failed; see its console", []
        return await as_json(dict(*more, error=cause), code)

    async def _page(self, request: "Any") -> "Any":
        name = f"modboard/features/web/{request.path[1:] or 'page.html'}.gz"
        for folder in sys.path:
            path = f"{folder or '.'}/{name}"
            if exists(path):
                kind = "text/html; charset=utf-8"
                return Response(_pieces(path), os.stat(path)[6], kind, more=_PAGE_HEADERS)
        raise Refusal(404, f"lib/{name} is not on the board; deploy again")

    async def _status(self, request: "Any") -> "Any":
        device, lost_values = self._device, await self._values.lost()
        fields = status.snapshot(device)
        fields["failsafe_causes"] = device.failsafe_causes
        await sleep_ms(0)
        fields["identity"] = {
            key: text
            for key, text in device.model.identity.items()
            if isinstance(key, str) and isinstance(text, str)
        }
        fields["login"] = self.guard.has_password
        fields["has_safe_states"] = bool(device.safe_states)
        fields["lost_values"] = lost_values
        fields["lost_devices"] = [device_name(poll) for poll in device.polls if poll.faulty]
        fields["failing_devices"] = (device_name(poll) for poll in device.polls if _fails(poll))
        fields.update(self._facts)
        return fields

    async def _list_values(self, request: "Any") -> "Any":
        return self._values.page(whole_number(request.query, "offset", 65535, 0))

    async def _read_range(self, request: "Any") -> "Any":
        return self._values.read_range(request.query)

    async def _report_health(self, request: "Any") -> "Any":
        return self._health().report(whole_number(request.query, "offset", 65535, 0))

    async def _list_frames(self, request: "Any") -> "Any":
        return {"frames": self._health().recorder.look()}

    def _health(self) -> "Any":
        if not self._bus_health:
            from .health import Health

            self._bus_health = Health(self._device, self._server_names)
        return self._bus_health

    async def _login(self, request: "Any") -> "Any":
        return {"may_write": self.guard.lets_write(request.host)}

    async def _write(self, request: "Any") -> "Any":
        fields = await read_object(request, ("name", "table", "address", "value"))
        entry, pdu = self._values.write_request(fields)
        message = b"\x01" + pdu
        self._screen(request, message)
        await sleep_ms(0)
        reply = self._server.exchange(message)
        if not isinstance(reply, bytes):
            reply = await reply
        address, count = struct.unpack_from(">HH", pdu, 1)
        if reply[1] & 0x80:
            reason = self._server.refusal_reason or "was refused"
            reason = self._values.explain(entry, address, count, reason)
            cause = f"{ModbusException(reply[2])}; {reason}"
            raise Refusal(409, cause, {"exception": reply[2], "reason": reason})
        table = getattr(self._device.model, entry.table)
        if table.has_hook(STEER, address, count) and table.read_bytes(address, count) != pdu[6:]:
            return {"written": True, "waiting": True}  # for a least time, or an interlock's pause
        return {"written": True}

    async def _request(self, request: "Any") -> "Any":
        fields = await read_object(request, ("client", "unit", "pdu"))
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

    async def _show_config(self, request: "Any") -> "Any":
        return await (await _editor()).show(self._device)

    async def _take_config(self, request: "Any") -> "Any":
        if self._facts["locked"]:
            raise Refusal(403, "the configuration is locked")
        editor = await _editor()
        return await editor.take(self._device, request, save=not request.path.endswith("check"))


async def _editor() -> "Any":
    await preload("modboard.features.web.editor")
    from . import editor

    return editor


def _fails(poll: "Any") -> bool:
    """Whether a device that answers has let a command down.

    One that runs only on request keeps the error of a past silence, which says nothing now.
    """
    return poll.active and any(
        job.enabled and job.good is False and (job.cyclic or job.last_error < BUSY)
        for job in poll.commands
    )


def _pieces(path: str) -> "Iterator[bytes]":
    with open(path, "rb") as file:
        while piece := file.read(400):
            yield piece
