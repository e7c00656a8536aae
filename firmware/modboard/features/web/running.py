"""Hands the page to the network, which starts it."""

from ...part import Part
from ..values import keep_names
from .listener import WebServer

if False:  # for the type checker
    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> Part:
    keep_names(setup)
    device.part("network").add_listener(WebServer(device, setup))
    return Part()  # so that its modules stay: it loads more of them on demand
