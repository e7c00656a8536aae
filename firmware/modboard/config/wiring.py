"""Pins: what each name means on this board, what it can do, and who has taken it."""

from ..ports import rules
from .problems import quoted, suggestion

if False:  # for the type checker
    from typing import Any

    from . import Review

_DRIVEN = ("output", "pwm", "tx", "de", "led")


class Claim:
    def __init__(self, name: "int | str", role: str, path: str) -> None:
        self.name = name  # as the user gave it
        self.role = role
        self.path = path


class Wiring:
    def __init__(self, review: "Review") -> None:
        self._review = review
        self._board = review.board
        self._shared: dict[Any, tuple[Any, str]] = {}  # parts of the chip that pins have in common
        for pin in self._board.get("hold_high", ()):
            review.pins[pin] = Claim(pin, "fixed", "the board's transceiver")

    def resolve(self, name: "int | str") -> "Any":
        """The chip's own id for a pin. The board's names come first, as in MicroPython."""
        if isinstance(name, int):
            return name
        name = name.encode().upper().decode()
        if name in self._board["pins"]:
            return self._board["pins"][name]
        digits = name.lstrip("GPIO")
        if self._board["port"] == "stm32":
            return name if name[:1] == "P" else "P" + name
        if name[: -len(digits)] in ("GP", "GPIO", "IO") and digits.encode().isdigit():
            return int(digits)
        return name

    def is_taken(self, name: "int | str") -> bool:
        return self.resolve(name) in self._review.pins

    def claim(self, owner: "dict[str, Any]", key: str, role: str, path: str) -> bool:
        """Take the pin that `owner[key]` names, and put the chip's own id there instead."""
        name = owner[key]
        pin = owner[key] = self.resolve(name)
        path = f"{path}.{key}"
        cause = self._why_not(pin, role, owner) or self._shared_conflict(pin, role, owner, path)
        if cause:
            hint = "" if pin in self._board["gpio"] else suggestion(str(name), self._board["pins"])
            table = path.split("[")[0]
            if table in self._review.inherited:
                hint = f'; this entry is the board\'s default, and your own "{table}" replaces it'
            self._review.problems.add(path, f"pin {quoted(name)} {cause}{hint}")
            return False
        self._review.pins[pin] = Claim(name, role, path)
        return True

    def _why_not(self, pin: "Any", role: str, owner: "dict[str, Any]") -> "str | None":
        board = self._board
        for use, pins in board.get("reserved", {}).items():
            if pin in pins:
                return f"is reserved for {use}"
        if pin not in board["gpio"]:
            return f"does not exist on {board['name']}"
        if pin in self._review.pins:
            other = self._review.pins[pin].path
            inherited = other.split("[")[0].split(".")[0] in self._review.inherited
            return f"is used twice: {other} has it" + (
                ", by the board's default" if inherited else ""
            )
        if pin in board.get("input_only", ()):
            if role in _DRIVEN:
                return "can only be an input"
            if owner.get("pull", "none") != "none":
                return "has no pull resistors"
        if pin in board.get("slow", ()) and role not in ("output", "led"):
            return "is on the radio chip, and can only be a plain output"
        if role == "adc" and pin not in board["adc"]:
            return "has no ADC; these have: " + ", ".join([str(each) for each in board["adc"]])
        return None

    def _shared_conflict(self, pin: "Any", role: str, owner: "Any", path: str) -> "str | None":
        if role != "pwm" and role != "counter":
            return None
        needs: list[tuple[Any, Any, str]] = []  # the part, how it must be set, and what it is
        if role == "pwm":
            channel = rules.pwm_channel(self._board, pin)
            frequency = owner.get("frequency_hz", 1000)
            if channel is None:
                return "has no PWM"
            if frequency < rules.lowest_pwm_frequency(self._board):
                return f"cannot go below {rules.lowest_pwm_frequency(self._board)} Hz"
            needs.append((channel, path, "its PWM channel"))
            needs.append((("counter", channel[0]), frequency, "its PWM frequency"))
        elif not owner.get("debounce_ms"):
            needs.append((rules.interrupt_line(self._board, pin), path, "its interrupt line"))
        for part, setting, what in needs:
            earlier, other = self._shared.setdefault(part, (setting, path))
            if earlier != setting:
                return f"shares {what} with {other}"
        return None
