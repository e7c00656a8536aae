"""What differs on esp32 beyond the serial line: analog pins, Ethernet, resets."""

import machine
import network
from machine import ADC, PWM, Pin

from .. import reset_causes
from . import pin_id
from .ticker import SharedTimer

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

_A_DAY_MS = 86_400_000
# What `LAN.status()` says after an IP event of Wi-Fi's, which up to v1.28 it takes for its own.
_STARTED_STOPPED_OR_PLUGGED_IN = (1, 2, 3)

_ethernet_failure = ""


def adc(pin: int) -> ADC:
    return ADC(Pin(pin), atten=ADC.ATTN_11DB)


def pwm(pin: int, frequency: int, duty: int, wiring: None) -> "Callable[[int], object]":
    return PWM(Pin(pin_id(pin)), freq=frequency, duty_u16=duty).duty_u16


def count_edges(pin: Pin, trigger: int, handler: "Callable[[Pin], None]") -> None:
    pin.irq(handler, trigger)


def spare_timer() -> SharedTimer:
    return SharedTimer()


def ethernet(wiring: "dict[str, Any]") -> "Any":
    """A failed `LAN()` frees nothing, and a second call would fail too, or crash the chip."""
    global _ethernet_failure
    if _ethernet_failure:
        raise OSError(_ethernet_failure)
    options: dict[str, Any] = {
        name: Pin(wiring[name]) for name in ("mdc", "mdio", "power", "ref_clk") if name in wiring
    }
    if "ref_clk_mode" in wiring:
        options["ref_clk_mode"] = Pin.OUT if wiring["ref_clk_mode"] == "out" else Pin.IN
    options["phy_type"] = getattr(network, "PHY_" + wiring["phy_type"])
    try:
        return network.LAN(phy_addr=wiring["phy_addr"], **options)
    except OSError as error:
        _ethernet_failure = f"{error}; only a reset lets Ethernet be tried again"
        raise OSError(_ethernet_failure) from None


def ethernet_is_up(interface: "Any", was_up: bool) -> bool:
    if interface.isconnected():
        return True
    return was_up and interface.status() in _STARTED_STOPPED_OR_PLUGGED_IN


def reset_cause() -> str:
    # The EN pin reads as power. What the port calls a hard reset is `machine.reset()` or a panic.
    cause = machine.reset_cause()
    return "soft" if cause == machine.HARD_RESET else reset_causes.name(cause)


def release_watchdog() -> None:
    """It cannot be stopped, but it can be given longer."""
    machine.WDT(timeout=_A_DAY_MS)
