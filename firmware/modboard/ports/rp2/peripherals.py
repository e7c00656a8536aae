"""What differs on rp2 beyond the serial line: analog pins, Ethernet, resets."""

import sys

import machine
from machine import ADC, PWM, Pin

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any


def adc(pin: int) -> ADC:
    return ADC(Pin(pin))


def pwm(pin: int, frequency: int, duty: int, wiring: "Any") -> "Callable[[int], Any]":
    return PWM(Pin(pin), freq=frequency, duty_u16=duty).duty_u16


def count_edges(pin: Pin, trigger: int, handler: "Callable[[Any], None]") -> None:
    pin.irq(handler, trigger, hard=True)


def spare_timer() -> machine.Timer:
    return machine.Timer(-1)


def ethernet(wiring: "dict[str, Any]") -> "Any":
    import network

    return network.WIZNET5K()  # type: ignore[attr-defined, unused-ignore]


def ethernet_is_up(interface: "Any", was_up: bool) -> bool:
    return interface.isconnected()


def reset_cause() -> str:
    """The chip restarts itself through its watchdog, so `machine.reset()` reads as that too."""
    return "watchdog" if machine.reset_cause() == machine.WDT_RESET else "power"


def release_watchdog() -> None:
    """MicroPython cannot stop it, but the chip can: clear ENABLE through CTRL's clear alias."""
    base = 0x400D8000 if "RP2350" in getattr(sys.implementation, "_machine", "") else 0x40058000
    machine.mem32[base + 0x3000] = 1 << 30
