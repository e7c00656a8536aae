"""Listens for browsers, and takes one connection at a time."""

import modbus
from modbus.core.sockets import accept, close, listen
from modbus.core.tasks import Supervised

from ... import log
from ..network.garbage import collecting_early
from .api import Api
from .stream import Stream

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


class WebServer:
    """Other browsers wait in the listener's backlog, so the page takes one socket from Modbus."""

    def __init__(self, device: "Device", setup: "Setup") -> None:
        settings = setup.config["web"]
        self.running = False
        self.visited = False
        self.address = ("0.0.0.0", settings["port"])
        self._device = device
        self._api = Api(device, setup)
        self._access = None
        if "allow" in settings or "deny" in settings:
            self._access = modbus.AccessList(settings.get("allow"), settings.get("deny", ()))
        self._has_own_list = "allow" in settings
        self._listener: Any = None
        self._task: Any = None

    def start(self) -> None:
        """Raises OSError if the port cannot be had."""
        if not self.running:
            self._listener = listen(*self.address, datagrams=False, yielding=True)
            self._task = Supervised(self._serve, log.exception)
            self.running = True

    def stop(self) -> None:
        if self.running:
            self.running = False
            self._task.stop()
            close(self._listener)

    def _admits(self, host: str) -> bool:
        """Without a list of its own, the page is no way round any server's."""
        servers = () if self._has_own_list else self._device.servers
        lists = [getattr(server, "access", None) for server in servers] + [self._access]
        return all(access.admits(host) for access in lists if access)

    async def _serve(self) -> None:
        while True:
            sock, peer = await accept(self._listener)
            try:
                if self._admits(peer[0]):
                    self.visited = True
                    with collecting_early:
                        await self._api.answer(Stream(sock), peer[0])
            except OSError:  # closed, reset, or too slow
                pass
            except Exception as error:  # a failed task would starve the watchdog
                log.exception(error)
            finally:
                close(sock, discard=True)  # `Stream.finish` has waited for the reply to arrive
