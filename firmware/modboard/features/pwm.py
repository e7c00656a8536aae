"""Holding registers on PWM outputs."""

from modbus.model.hooks import APPLY

if False:  # for the type checker
    from collections.abc import Callable

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    table = "holding_registers"
    keys.tie(table, "pwm", keys.Pin(), "pwm", excludes="count type order", check=_clean_safe_state)
    keys.entry(table, "frequency_hz", keys.Integer(1, 1_000_000), needs="pwm")
    keys.entry(table, "full_scale", keys.Integer(1, 65535), needs="pwm")
    keys.entry(table, "invert", keys.Boolean(), needs="pwm")


def _clean_safe_state(review: "Review", entry: "Entry") -> None:
    state = entry.keys.setdefault("failsafe", "off")
    if isinstance(state, str) and state.replace("\xa0", " ").strip().lower() == "on":
        entry.keys["failsafe"] = entry.get("full_scale", 0xFFFF) * entry.get("scale", 1)


def ram(review: "Review") -> int:
    return 200 * len(list(review.entries("pwm")))


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("pwm"):
        output, pin = PwmOutput(entry), entry["pwm"]
        wiring = setup.board.get("pwm", {}).get(pin)
        frequency = entry.get("frequency_hz", 1000)
        output.set_duty = device.peripherals().pwm(pin, frequency, output.duty(), wiring)
        entry.table.add_hook(APPLY, entry.address, 1, output.apply)


class PwmOutput:
    def __init__(self, entry: "Entry") -> None:
        self.set_duty: Callable[[int], None]
        self._table = entry.table
        self._address = entry.address
        self._full_scale = entry.get("full_scale", 0xFFFF)
        self._invert = entry.get("invert", False)

    def duty(self) -> int:
        """0 to 65535. In two steps, so that no product leaves the small integers."""
        full_scale = self._full_scale
        scaled = min(self._table.peek(self._address), full_scale) * 255
        duty = scaled // full_scale * 257 + scaled % full_scale * 257 // full_scale
        return 0xFFFF - duty if self._invert else duty

    def apply(self, address: int, count: int, writer: int) -> None:
        self.set_duty(self.duty())
