"""Opens the lines."""

from ... import ports

if False:  # for the type checker
    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    for name, line in setup.config["serial"].items():
        device.lines[name] = ports.load(device.port).Line(**line)
