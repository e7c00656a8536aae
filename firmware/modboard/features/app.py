"""The user's `app.py`: `setup(device)` once, then `async main(device)` as a supervised task."""

import asyncio

from modbus.core.platform import MICROPYTHON, is_awaitable, ticks_ms

from .. import log
from ..part import Part
from ..status import snapshot
from .values import keep_names

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..config import Review
    from ..device import Device
    from ..startup.setup import Setup


class AppDevice:
    """The device as `app.py` is given it.

    device["lamp"] = device["switch"]
    """

    def __init__(self, device: "Device") -> None:
        self._device = device
        self.model = device.model
        self.servers = tuple(device.servers)
        self.clients = device.clients
        self.polls = device.polls
        self.log = log

    def __getitem__(self, name: str) -> "Any":
        return self.model[name]

    def __setitem__(self, name: str, value: "Any") -> None:
        self.model[name] = value

    def is_good(self, name: str) -> bool:
        """False while the value is lost, as before its first reading or with its source gone."""
        return not self.model.named_values[name].is_lost()

    def on_read(self, name: str, callback: "Callable[[], Any]") -> None:
        """Call `callback()` before a master reads the value. It may be async."""
        value = self.model.named_values[name]
        value.table.on_read(value.address, value.codec.registers, lambda *_: callback())

    def on_write(self, name: str, callback: "Callable[[Any], Any]") -> None:
        """Call `callback(new value)` before a master's write is stored. It may be async."""
        self.model.named_values[name].on_write(callback)

    def feed_watchdog(self) -> None:
        """Say that `app.py` is well. With `app.watchdog_ms` set, silence trips the fail-safe."""
        self._device.app_fed_ms = ticks_ms()

    def start_communication(self) -> None:
        self._device.hold(False)

    def stop_communication(self) -> None:
        """Answer every request with exception 6, and stop the poll tables."""
        self._device.hold(True)

    def status(self) -> "dict[str, Any]":
        return snapshot(self._device)


class App(Part):
    def __init__(self, device: "Device") -> None:
        self._device = device

    async def begin(self) -> None:
        """Only now, when the start-up code has left it the room."""
        _start_app(self._device)


def ram(review: "Review") -> int:
    """An app finds entries by name, so each name is kept with its value."""
    return 600 + sum([190 + len(name) for name in review.names])


def start(device: "Device", setup: "Setup") -> App:
    keep_names(setup)
    return App(device)


def _start_app(device: "Device") -> None:
    """A broken app is reported, and the configured device carries on without it."""
    public = AppDevice(device)
    try:
        import app

        if hasattr(app, "setup") and is_awaitable(app.setup(public)):
            raise TypeError("setup must be a plain function; main is the async one")
    except (Exception, SystemExit) as error:
        device.fault("app", "app.py failed to start")
        log.exception(error)  # type: ignore[arg-type]
        return

    async def run() -> None:
        try:
            result = app.main(public)
            if is_awaitable(result):  # or a plain function would be run again and again
                await result
        except SystemExit:  # it would end the whole firmware
            pass
        except asyncio.CancelledError:
            # On a board nothing cancels this task, so it leaked from one that the app awaited.
            if MICROPYTHON:
                raise RuntimeError("app.py awaited a cancelled task")
            raise

    if hasattr(app, "main"):
        device.supervise(run)
