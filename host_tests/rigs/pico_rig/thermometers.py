"""DS18B20s at a pin of the emulated chip, which they know only by the lengths of its pulses."""

from importlib import import_module
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from .board import Pico

_model = import_module("modboard_tools.sim.inside.sim_ds18b20")

# From the data sheet, in microseconds. A chip's own times are the least that it guarantees.
_RESET, _LONGEST_ONE, _ZERO = 480, 15, (60, 120)
_PRESENCE, _DATA_VALID = (60, 120), 15
_SLACK = 3  # the emulated chip's delays count whole microseconds


def attach(pico: Pico, pin: int, degrees: dict[str, float]) -> Any:
    """Give the `Wire`. Its `bad_pulses` are the lengths of those that the data sheet forbids."""
    wire = _model.Wire(lambda: pico.now_us / 1000)
    wire.bad_pulses = []
    for rom, value in degrees.items():
        wire.set(rom, value)
    fell_us = 0.0

    def on_change(state: GPIOPinState, old: GPIOPinState) -> None:
        nonlocal fell_us
        now = pico.now_us
        if state == GPIOPinState.LOW:
            fell_us = now
            if wire.is_pulled_low():
                pico.drive(pin, False)
                pico.drive(pin, not wire.is_shorted, now + _DATA_VALID + _SLACK)
        elif old == GPIOPinState.LOW:
            length = now - fell_us
            if length >= _RESET - _SLACK:
                if wire.reset():
                    pico.drive(pin, False, now + _PRESENCE[0])
                    pico.drive(pin, not wire.is_shorted, now + _PRESENCE[1])
            elif length <= _LONGEST_ONE or _ZERO[0] - _SLACK <= length <= _ZERO[1]:
                wire.slot(int(length <= _LONGEST_ONE))
            else:
                wire.bad_pulses.append(length)

    pico.drive(pin, True)
    pico.mcu.gpio[pin].add_listener(on_change)
    return wire
