"""Listens for a PC with an update, and judges the update that has just been put in place."""

import sys

from modbus.core.platform import const, sleep_ms
from modbus.core.sockets import accept, close, listen
from modbus.core.tasks import Supervised, running
from modbus.server.access import AccessList

from ... import log, trial
from ...device import ON_TRIAL
from ...files import exists
from ...part import Part
from ..network.garbage import collecting_early
from . import staging, switch
from .channel import Brake, Channel
from .session import Session

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup

_FEED_MS = const(200)


def start(device: "Device", setup: "Setup") -> "Part":
    listener = Listener(device, setup)
    device.part("network").add_listener(listener)
    if switch.FOLDER in sys.modules and switch.is_called():  # main.py came here through it
        # It begins first, so that app.py has none of the patience that loading has.
        device.parts.insert(0, UpdateOnTrial(device, sys.modules[switch.FOLDER]))
    elif exists(switch.CAUSE):
        with open(switch.CAUSE) as file:
            listener.failure = file.read()
        log.warning("an update was taken back, since %s", listener.failure)
    return Part()


class Listener:
    """Takes one connection at a time."""

    def __init__(self, device: "Device", setup: "Setup") -> None:
        settings = setup.config["update"]
        self.running = self.visited = False
        self.address = ("0.0.0.0", settings["port"])
        self.failure = ""  # why the last update was taken back, if it was
        self._device = device
        self._key = settings["key"].encode()
        self.locked = setup.config.get("locked", False)
        self._lists = [AccessList(settings.get("allow"), settings.get("deny", ()))]
        if "allow" not in settings:  # then it is no way round any server's list
            self._lists += [each.access for each in device.servers if getattr(each, "access", None)]
        # Whoever had the key last has a brake of their own, so a guesser cannot lock them out.
        self._known_host = ""
        self._brakes = (Brake(), Brake())

    def start(self) -> None:
        if not self.running:
            self._socket = listen(*self.address, datagrams=False, yielding=True)
            self._task = Supervised(self._serve, log.exception)
            self.running = True

    def stop(self) -> None:
        if self.running:
            self.running = False
            self._task.stop()
            close(self._socket)

    async def _serve(self) -> None:
        while True:
            if not trial.updating:
                await _tidy(self._device)
            sock, peer = await accept(self._socket)
            try:
                if all(access.admits(peer[0]) for access in self._lists):
                    with collecting_early:
                        await self._attend(Channel(sock), peer[0])
            except (OSError, ValueError):  # closed, too slow, or not the PC's
                pass
            except Exception as error:  # a failed task would starve the watchdog
                log.exception(error)
            finally:
                close(sock, discard=True)

    async def _attend(self, channel: Channel, host: str) -> None:
        if await channel.authenticate(self._key, self._brakes[host == self._known_host]):
            self._known_host, self.visited = host, True
            await Session(self._device, channel, self).serve()
        await channel.finish()


class UpdateOnTrial(Part):
    """`switched` is the old version's `switch`. It has started the watchdog."""

    def __init__(self, device: "Device", switched: "Any") -> None:
        self._device = device
        self._switched = switched
        self._peripherals = device.peripherals()
        self._feeds = not device.part("watchdog")  # else that does, by its own rules
        device.trial = ON_TRIAL
        trial.updating = True

    async def begin(self) -> None:
        self._watchdog = self._switched.watch()
        if self._feeds:
            self._device.supervise(self._feed)
        self._device.supervise(self._judge)

    def is_up(self) -> bool:
        return all(task.alive for task in running)

    def after_stop(self, interrupted: bool) -> None:
        if interrupted:  # mpremote needs the board to stay up
            self._switched.stand_by()
            if self._feeds:
                self._peripherals.release_watchdog()

    async def _feed(self) -> None:
        """For good, since not every chip's watchdog can be stopped."""
        while True:
            self._watchdog.feed()
            await sleep_ms(_FEED_MS)

    async def _judge(self) -> None:
        device = self._device
        await sleep_ms(_FEED_MS)  # until the other parts have begun
        cause = device.faults.get("app")
        if not cause and not await trial.comes_up(device):
            cause = "it did not come up: " + device.faults.get("network", "a task kept failing")
        await device.quiet_lines()
        if cause:
            self._switched.give_up(cause)
            trial.restart_soon(device)
            return
        self._switched.keep()
        trial.end(device)
        if self._feeds and device.port != "stm32":  # there, only a reset would do it
            self._peripherals.release_watchdog()
        await _tidy(device)
        trial.updating = False


async def _tidy(device: "Device") -> None:
    try:
        await staging.clear(device)
    except (OSError, MemoryError) as error:
        log.warning("what an update left in %s could not be removed: %r", switch.FOLDER, error)
