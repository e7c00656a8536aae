"""Masters may read across the gaps between entries."""

from modbus.server.gaps import fill_gaps

if False:  # for the type checker
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    keys.top("fill_gaps", keys.Boolean())


def start(device: "Device", setup: "Setup") -> None:
    if setup.config.get("fill_gaps"):
        fill_gaps(setup.model)
