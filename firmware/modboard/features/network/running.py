"""Starts the link's supervisor, which in turn starts what listens on the network."""

from modbus.core.platform import sleep_ms

from ...part import Part
from .garbage import collecting_early
from .link import Network

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> "NetworkPart":
    return NetworkPart(device, setup)


class NetworkPart(Part):
    def __init__(self, device: "Device", setup: "Setup") -> None:
        settings = setup.config["network"]
        self.link = Network(device, settings, setup.board["networks"].get(settings.get("type")))
        self.link.listeners += [server for server in device.servers if not server.running]
        self.extra_patience_ms = settings.get("dhcp_timeout_ms", 0)  # in a trial
        self._is_ours = "type" in settings
        self._makes_garbage = bool(device.part("master") or device.part("app"))

    def add_listener(self, listener: "Any") -> None:
        """It has `start`, which may raise OSError, and `stop`, `running` and `address`."""
        self.link.listeners.append(listener)

    async def begin(self) -> None:
        await sleep_ms(0)  # the serial servers first, since joining can block
        collecting_early.prepare()
        if self._makes_garbage:
            collecting_early.begin()
        self.link.begin()

    def is_up(self) -> bool:
        listeners = self.link.listeners
        if not all(listener.running for listener in listeners):
            return False
        if self._is_ours:
            return self.link.connected
        # The interface is left to the user's code, so only a visitor can show that there is a link.
        return all(getattr(listener, "visited", True) for listener in listeners)

    def add_status(self, fields: "dict[str, Any]") -> None:
        fields["network"] = self.link.status()

    def stop(self) -> None:
        for listener in self.link.listeners:
            listener.stop()
