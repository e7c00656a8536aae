"""`onewire`, with the simulator's DS18B20s on it, and the time that the real driver takes."""

import sys

from . import pins
from .clock import clock
from .cpu import cpu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

sys.path.append(__file__.rsplit("/", 4)[0] + "/tools/modboard_tools/sim/inside")
_model = __import__("sim_ds18b20")
sys.path.pop()

_RESET_US, _SLOT_US = 960, 70
_wires: "dict[Any, Any]" = {}


class OneWire(_model.Master):  # type: ignore[name-defined]
    """Each call is C code, so soft callbacks wait for its end. A slot holds interrupts too."""

    def __init__(self, pin: "Any") -> None:
        super().__init__(_wire(pins.find(pin)))

    def reset(self) -> bool:
        cpu.work(_RESET_US * 1000)
        return self.wire.reset()

    def slot(self, level: int) -> int:
        cpu.masked = True
        cpu.work(_SLOT_US * 1000)
        cpu.masked = False
        cpu.work(1000)
        return self.wire.slot(level)


def _wire(pin: "Any") -> "Any":
    return _wires.setdefault(pin, _model.Wire(lambda: clock.nanos / 1e6))


def attach(bench: "Any", pin: "Any", degrees: "dict[str, float]") -> "Any":
    """Call it before the firmware starts. Give the `Wire`."""
    sys.modules["onewire"] = sys.modules[__name__]
    bench._resident.update(("onewire", "sim_ds18b20", __name__))
    for rom, value in degrees.items():
        _wire(pin).set(rom, value)
    return _wire(pin)
