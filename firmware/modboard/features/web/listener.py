"""Listens for browsers, and takes one connection at a time."""

from modbus.core.sockets import accept, close, listen
from modbus.core.tasks import Supervised

from ... import log
from ..network.garbage import collecting_early
from .stream import Stream
from .values import Values

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


class WebServer:
    """Other browsers wait in the listener's backlog, so the page takes one socket from Modbus."""

    def __init__(self, device: "Device", setup: "Setup") -> None:
        config = setup.config
        settings = config["web"]
        self.running = False
        self.visited = False
        self.address = ("0.0.0.0", settings["port"])
        names = [
            f"{server['transport']} {server.get('line', server.get('port'))}"
            for server in config["servers"]
        ]
        facts = {
            "locked": config.get("locked", False),
            "failsafe_timeout_ms": config.get("failsafe", {}).get("timeout_ms", 0),
            "app_watchdog_ms": config.get("app", {}).get("watchdog_ms", 0),
        }
        self._needs = (device, settings, Values(setup, device.polls), names, facts)
        self._api: Any = None
        self._listener: Any = None
        self._task: Any = None

    def start(self) -> None:
        """Raises OSError if the port cannot be had."""
        if not self.running:
            if not self._api:
                with collecting_early:
                    self._load()
            self._listener = listen(*self.address, datagrams=False, yielding=True)
            self._task = Supervised(self._serve, log.exception)
            self.running = True

    def stop(self) -> None:
        if self.running:
            self.running = False
            self._task.stop()
            close(self._listener)

    def _load(self) -> None:
        """Only now, since the start-up code has left RAM and made room."""
        try:
            from .api import Api

            self._api = Api(*self._needs)
        except (MemoryError, ImportError) as error:
            raise OSError(f"the page could not be loaded: {error!r}")

    async def _serve(self) -> None:
        while True:
            sock, peer = await accept(self._listener)
            try:
                if self._api.guard.admits(peer[0]):
                    self.visited = True
                    with collecting_early:
                        await self._api.answer(Stream(sock), peer[0])
            except OSError:  # closed, reset, or too slow
                pass
            except Exception as error:  # a failed task would starve the watchdog
                log.exception(error)
            finally:
                close(sock, discard=True)  # `Stream.finish` has waited for the reply to arrive
