"""The routes, and the way of a request through them."""

import os
import sys

from modbus.core.errors import BUSY
from modbus.core.platform import sleep_ms

from ... import log, status
from .http import Request, Response
from .messages import Refusal, as_json, whole_number
from .values import Values, device_name

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup
    from .stream import Stream

_PAGE_HEADERS = (
    "Content-Encoding: gzip\r\nContent-Security-Policy: default-src 'none'; img-src data:;"
    " script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self';"
    " form-action 'none'; frame-ancestors 'none'\r\n"
)
# Each route's method: of `Actions` if it needs the password, and otherwise of `Api`.
_ROUTES = {
    "GET /": ("page", False),
    "GET /setup.html": ("page", False),
    "GET /api/status": ("report_status", False),
    "GET /api/values": ("list_values", False),
    "GET /api/range": ("read_range", False),
    "GET /api/health": ("report_health", False),
    "GET /api/frames": ("list_frames", False),
    "POST /api/login": ("login", True),
    "POST /api/write": ("write", True),
    "POST /api/request": ("send", True),
    "GET /api/config": ("show_config", True),
    "POST /api/config": ("take_config", True),
    "POST /api/config/check": ("take_config", True),
}


class Api:
    """Ranges, bus health and all that needs the password load when they are first asked for."""

    _bus_health: "Any" = None
    _actions: "Any" = None

    def __init__(self, device: "Device", setup: "Setup") -> None:
        config = setup.config
        self._device = device
        self._values = Values(setup, device.polls)
        self._password = config["web"].get("password")
        self._server_names = [
            f"{server['transport']} {server.get('line', server.get('port'))}"
            for server in config["servers"]
        ]
        self._facts = {
            "login": bool(self._password),
            "locked": config.get("locked", False),
            "failsafe_timeout_ms": config.get("failsafe", {}).get("timeout_ms", 0),
            "app_watchdog_ms": config.get("app", {}).get("watchdog_ms", 0),
        }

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
            owner = await self._log_in(request) if route[1] else self
            await sleep_ms(0)
            result = await getattr(owner, route[0])(request)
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

    async def page(self, request: "Any") -> "Any":
        name = f"modboard/features/web/{request.path[1:] or 'page.html'}.gz"
        for folder in sys.path:
            path = f"{folder or '.'}/{name}"
            try:
                size = os.stat(path)[6]
            except OSError:
                continue
            return Response(_pieces(path), size, "text/html; charset=utf-8", more=_PAGE_HEADERS)
        raise Refusal(404, f"lib/{name} is not on the board; deploy again")

    async def report_status(self, request: "Any") -> "Any":
        device, lost_values = self._device, await self._values.lost()
        fields = status.snapshot(device)
        fields["failsafe_causes"] = device.failsafe_causes
        await sleep_ms(0)
        fields["identity"] = {
            key: text
            for key, text in device.model.identity.items()
            if isinstance(key, str) and isinstance(text, str)
        }
        fields["has_safe_states"] = bool(device.safe_states)
        fields["lost_values"] = lost_values
        fields["lost_devices"] = [device_name(poll) for poll in device.polls if poll.faulty]
        fields["failing_devices"] = (device_name(poll) for poll in device.polls if _fails(poll))
        fields.update(self._facts)
        return fields

    async def list_values(self, request: "Any") -> "Any":
        return self._values.page(whole_number(request.query, "offset", 65535, 0))

    async def read_range(self, request: "Any") -> "Any":
        from .ranges import read_range

        return read_range(self._values, request.query)

    async def report_health(self, request: "Any") -> "Any":
        offset = whole_number(request.query, "offset", 65535, 0)
        return (await self._health()).report(offset)

    async def list_frames(self, request: "Any") -> "Any":
        return {"frames": (await self._health()).recorder.look()}

    async def _health(self) -> "Any":
        if not self._bus_health:
            await _preload("health")
            from .health import Health

            self._bus_health = Health(self._device, self._server_names)
        return self._bus_health

    async def _log_in(self, request: "Any") -> "Any":
        if not self._password:
            raise Refusal(403, "the page is read-only, since web.password is not set")
        if not self._actions:
            await _preload("actions")
            from .actions import Actions

            locked = self._facts["locked"]
            self._actions = Actions(self._device, self._values, self._password, locked)
        self._actions.guard.require_password(request)
        return self._actions


async def _preload(module: str) -> None:
    from .loading import preload

    await preload("modboard.features.web." + module)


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
