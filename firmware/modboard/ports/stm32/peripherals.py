"""What differs on stm32 beyond the serial line: analog pins, Ethernet, resets."""

import sys

import machine
import network
import pyb
from machine import ADC, Pin

from modbus.core.platform import const

from ...files import STAY_STOPPED
from .. import reset_causes
from . import pin_id

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

# ETH_MACMIIAR and ETH_MACMIIDR of an F4 or F7, and their fields. The PHY's address is 0.
_MII_ADDRESS, _MII_DATA = 0x40028010, 0x40028014
_CLOCK_RANGE = const(0x1C)
_BUSY = const(1)
_PHY_STATUS_REGISTER = const(1)
_LINK_IS_UP = const(4)


def adc(pin: str) -> ADC:
    return ADC(Pin(pin_id(pin)))


def pwm(pin: str, frequency: int, duty: int, wiring: "list[int]") -> "Callable[[int], object]":
    """Through `pyb`, since `machine.PWM` came only with v1.28."""
    number, channel_number = wiring
    timer = pyb.Timer(number, freq=frequency)
    output: Any = Pin(pin_id(pin))  # pyb.Pin is this very class, though not in the stubs
    steps = timer.period() + 1
    channel = timer.channel(
        channel_number, pyb.Timer.PWM, pin=output, pulse_width=duty * steps // 0xFFFF
    )
    return lambda duty: channel.pulse_width(duty * steps // 0xFFFF)


def count_edges(pin: Pin, trigger: int, handler: "Callable[[Pin], None]") -> None:
    pin.irq(handler, trigger, hard=True)


def spare_timer() -> machine.Timer:
    return machine.Timer(-1)


def ethernet(wiring: "dict[str, Any]") -> "Any":
    interface = network.LAN()  # type: ignore[attr-defined, call-arg, unused-ignore]
    # With no cable, starting would block for 10 s. With one, `active()` is true before the start.
    if not interface.status():  # type: ignore[attr-defined, unused-ignore]  # the stubs lack it
        raise OSError("there is no cable")
    interface.active(True)
    return interface


def ethernet_is_up(interface: "Any", was_up: bool) -> bool:
    return interface.isconnected() and _has_cable()


def _has_cable() -> bool:
    """Up to v1.28 the driver asks the PHY only before the start, so this asks it the same way."""
    chip = getattr(sys.implementation, "_machine", "")
    if sys.implementation.version[:2] > (1, 28) or not ("STM32F4" in chip or "STM32F7" in chip):
        return True
    memory = machine.mem32
    memory[_MII_ADDRESS] = memory[_MII_ADDRESS] & _CLOCK_RANGE | _PHY_STATUS_REGISTER << 6 | _BUSY
    for _ in range(1000):  # it takes 30 us
        if not memory[_MII_ADDRESS] & _BUSY:
            return bool(memory[_MII_DATA] & _LINK_IS_UP)
    return True


def reset_cause() -> str:
    return reset_causes.name(machine.reset_cause())


def release_watchdog() -> None:
    """Only a reset stops it, so reset now and have the next start stay at the REPL."""
    open(STAY_STOPPED, "w").close()
    machine.reset()
