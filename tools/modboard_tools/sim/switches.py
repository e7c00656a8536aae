"""The simulated pins as a person sees them: by the map's entries."""

from typing import TYPE_CHECKING, Any

from ..configuration import Row, rows

if TYPE_CHECKING:
    from .simulator import Simulator


def pin_rows(simulator: "Simulator") -> list[tuple[Row, Any]]:
    """The map's entries that are on pins, each with the chip's id for its pin."""
    return [
        (row, row.entry[key])
        for row in rows(simulator.plan)
        for key in ("pin", "pwm", "adc", "counter")
        if key in row.entry
    ]


def input_rows(simulator: "Simulator") -> list[tuple[Row, Any]]:
    return [each for each in pin_rows(simulator) if "input" in each[0].table]


def level_of(simulator: "Simulator", row: Row, pin: Any) -> int:
    return simulator.levels.get(pin, int(row.entry.get("pull") == "up"))


def flip(simulator: "Simulator", row: Row, pin: Any) -> None:
    """A switch changes over. An ADC steps up by a quarter, and then back to zero."""
    level = level_of(simulator, row, pin)
    if "adc" in row.entry:
        level = 0 if level == 65535 else min(level + 16384, 65535)
    else:
        level ^= 1
    simulator.drive(simulator.plan.pins[pin].name, level)
