"""The only code that knows how the chips differ: a package each for rp2, esp32 and stm32.

Each has `Line` and `pin_id`. Its `peripherals` has `adc`, `pwm`, `count_edges`, `ethernet`,
`ethernet_is_up`, `spare_timer`, `reset_cause` and `release_watchdog`.
"""

import sys

if False:  # for the type checker
    from typing import Any

    from .line import Line

__all__ = ("open_line",)

PLATFORMS = {"rp2": "rp2", "esp32": "esp32", "pyboard": "stm32"}


def load(name: str) -> "Any":
    return __import__("modboard.ports." + name, None, None, ("Line",))


def restart_after_soft_reset() -> None:
    """Where a port needs it. Call this before any pin moves."""
    if sys.platform == "esp32":
        load("esp32").restart_after_soft_reset()


def open_line(uart: int, **settings: "Any") -> "Line":
    """A serial line on this board, for the library's SerialServer or SerialClient.

    The settings are tx, rx, de, baud, parity, data_bits, stop_bits, echo and gap_us.

    line = open_line(0, tx=0, rx=1, de=2, baud=19200, parity="even")
    """
    if sys.platform not in PLATFORMS:
        raise OSError(f"there is no serial line adapter for {sys.platform}")
    return load(PLATFORMS[sys.platform]).Line(uart, **settings)
