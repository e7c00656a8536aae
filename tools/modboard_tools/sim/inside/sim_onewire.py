"""`onewire`, with the thermometers that the PC side puts on each pin."""

import time

import sim_pc
from sim_ds18b20 import Master, Wire

if False:  # for the type checker
    from typing import Any

_wires: "dict[Any, Wire]" = {}


def _wire(pin: "Any") -> Wire:
    return _wires.setdefault(pin, Wire(lambda: time.time_ns() // 1_000_000))


def _set(command: "dict[str, Any]") -> None:
    _wire(command["thermometer"]).set(command["id"], command["value"])


class OneWire(Master):
    def __init__(self, pin: "Any") -> None:
        super().__init__(_wire(pin.id))


sim_pc.handlers["thermometer"] = _set
for _command in sim_pc.setup["thermometers"]:
    _set(_command)
