"""Starts the link's supervisor, which in turn starts what listens on the network."""

from binascii import crc32

import modbus
from modbus.core.platform import sleep_ms

from ...part import Part
from .discovery import answer
from .garbage import collecting_early
from .link import Network

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> "NetworkPart":
    return NetworkPart(device, setup)


class NetworkPart(Part):
    _discovery: "Any" = None

    def __init__(self, device: "Device", setup: "Setup") -> None:
        settings = setup.config["network"]
        name = settings.get("hostname") or f"modboard-{crc32(setup.machine.unique_id()):08x}"
        self._is_ours = "type" in settings
        if self._is_ours:
            settings["hostname"] = name
        self.link = Network(device, settings, setup.board["networks"].get(settings.get("type")))
        self.link.listeners += [server for server in device.servers if not server.running]
        self.extra_patience_ms = settings.get("dhcp_timeout_ms", 0)  # in a trial
        self._makes_garbage = bool(device.part("master") or device.part("app"))
        # The checker counted what the configuration leaves. An app may well need one more.
        spare = settings.get("spare_sockets", 2) - bool(device.part("app"))
        if spare > 0 and settings.get("discovery") is not False:
            lists = _access_lists(device, setup.config)
            self._discovery = (answer, device, name, lists)
        self._device = device

    def add_listener(self, listener: "Any") -> None:
        """It has `start`, which may raise OSError, and `stop`, `running` and `address`."""
        self.link.listeners.append(listener)

    async def begin(self) -> None:
        await sleep_ms(0)  # the serial servers first, since joining can block
        collecting_early.prepare()
        if self._makes_garbage:
            collecting_early.begin()
        self.link.begin()
        if self._discovery:
            self._device.supervise(*self._discovery)

    def is_up(self) -> bool:
        listeners = self.link.listeners
        if not all(listener.running for listener in listeners):
            return False
        if self._is_ours:
            return self.link.connected
        # The interface is left to the user's code, so only a visitor can show that there is a link.
        visits = [listener.visited for listener in listeners if hasattr(listener, "visited")]
        return any(visits) or not visits

    def add_status(self, fields: "dict[str, Any]") -> None:
        fields["network"] = self.link.status()

    def stop(self) -> None:
        for listener in self.link.listeners:
            listener.stop()


def _access_lists(device: "Device", config: "dict[str, Any]") -> "list[Any]":
    """Those that discovery obeys: its own, or else every other."""
    own = config["network"].get("discovery")
    if isinstance(own, list):
        return [modbus.AccessList(own)]
    lists = [server.access for server in device.servers if getattr(server, "access", None)]
    for key in ("web", "update"):
        role = config.get(key, {})
        if "allow" in role or "deny" in role:
            lists.append(modbus.AccessList(role.get("allow"), role.get("deny", ())))
    return lists
