"""The simulated pins as a person sees them: by the map's entries."""

from typing import TYPE_CHECKING, Any

from ..configuration import Row, rows
from .thermometers import sensor_id

if TYPE_CHECKING:
    from .simulator import Simulator

_DEGREE_STEPS = (-10, 0, 10, 20, 30, 60)


def pin_rows(simulator: "Simulator") -> list[tuple[Row, Any]]:
    """The map's entries that are on pins, each with the chip's id for its pin."""
    return [
        (row, row.entry[key])
        for row in rows(simulator.plan)
        for key in ("pin", "pwm", "adc", "counter", "ds18b20")
        if key in row.entry
    ]


def input_rows(simulator: "Simulator") -> list[tuple[Row, Any]]:
    return [
        (row, pin)
        for row, pin in pin_rows(simulator)
        if "input" in row.table or "counter" in row.entry
    ]


def level_of(simulator: "Simulator", row: Row, pin: Any) -> Any:
    """For a thermometer, its degrees or None."""
    if "ds18b20" in row.entry:
        return simulator.thermometers.degrees(pin, sensor_id(row.entry))
    return simulator.levels.get(pin, int(row.entry.get("pull") == "up"))


def flip(simulator: "Simulator", row: Row, pin: Any) -> None:
    """A switch changes over. An ADC steps up by a quarter, and then back to zero.

    A thermometer steps up, is then taken off, and comes back at its coldest step.
    """
    level = level_of(simulator, row, pin)
    if "ds18b20" in row.entry:
        level = next((step for step in _DEGREE_STEPS if level is None or step > level), None)
    elif "adc" in row.entry:
        level = 0 if level == 65535 else min(level + 16384, 65535)
    else:
        level ^= 1
    simulator.drive(simulator.plan.pins[pin].name, level, row.entry.get("id"))
