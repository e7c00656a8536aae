"""The DS18B20s that the simulated board has: one for each entry that asks for one."""

from typing import Any

from modboard.config.checker import Review

from ..configuration import rows

COLDEST, HOTTEST = -55, 125
_ROOM_DEGREES = 20.0
_UNNAMED = "28ff641e0f160390"  # the id of a sensor whose entry gives none


def sensor_id(entry: dict[str, Any]) -> str:
    return entry.get("id", _UNNAMED)


class Thermometers:
    """Their temperatures outlast a reset. None is a sensor that has been taken off."""

    def __init__(self) -> None:
        self._degrees: dict[tuple[Any, str], float | None] = {}

    def degrees(self, pin: Any, rom: str) -> float | None:
        return self._degrees.get((pin, rom), _ROOM_DEGREES)

    def commands(self, plan: Review) -> list[dict[str, Any]]:
        """What tells the firmware's process of them all."""
        entries = [row.entry for row in rows(plan) if "ds18b20" in row.entry] if plan.board else []
        sensors = [(entry["ds18b20"], sensor_id(entry)) for entry in entries]
        return [
            {"thermometer": pin, "id": rom, "value": self.degrees(pin, rom)} for pin, rom in sensors
        ]

    def set(self, plan: Review, pin: Any, rom: object, value: object) -> list[dict[str, Any]]:
        """One sensor, or without an id all on the pin. Give the commands, or raise ValueError."""
        name = plan.pin_name(pin)
        if value is not None:
            is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
            if not is_number or not COLDEST <= value <= HOTTEST:  # type: ignore[operator]
                raise ValueError(f"pin {name} takes degrees from {COLDEST} to {HOTTEST}, or null")
        on_pin = [each for each in self.commands(plan) if each["thermometer"] == pin]
        chosen = [each for each in on_pin if rom is None or each["id"] == str(rom).lower()]
        if not chosen:
            raise ValueError(
                f"pin {name} has these ids: {', '.join(each['id'] for each in on_pin)}"
            )
        for command in chosen:
            command["value"] = value
            self._degrees[pin, command["id"]] = command["value"]
        return chosen
