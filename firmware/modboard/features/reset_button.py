"""A button that, held from power-up, makes the device forget its saved settings and values."""

from modbus.core.platform import const, ticks_diff, ticks_ms

from ..part import Part

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup

_HOLD_MS = const(1000)


def declare(keys: "Schema") -> None:
    button = {"pin": keys.Pin(), "pull": keys.PULL, "invert": keys.Boolean()}
    keys.top("reset_button", keys.Object(button, "pin"))


def check(review: "Review") -> None:
    """Taken the wrong way round, it would wipe the saved values at every start."""
    button = review.config["reset_button"]
    review.wiring.claim(button, "pin", "input", "reset_button")
    if button.get("pull", "none") != "none":
        button.setdefault("invert", button["pull"] == "up")
    elif "invert" not in button and not review.problems.under("reset_button"):
        cause = "is needed without a pull: true if pressing makes the pin low"
        review.problems.add("reset_button.invert", cause)


class Button(Part):
    was_held = False


def ram(review: "Review") -> int:
    return 350


def start(device: "Device", setup: "Setup") -> Button:
    keys, button = setup.config["reset_button"], Button()
    pin = setup.input_pin(keys["pin"], keys.get("pull"))
    started = ticks_ms()
    while ticks_diff(ticks_ms(), started) < 2:  # for the pull resistor to take hold
        pass
    while not button.was_held and pin.value() ^ keys.get("invert", False):
        button.was_held = ticks_diff(ticks_ms(), started) >= _HOLD_MS
    if button.was_held:
        print("modboard: the button is held, so saved settings and values return to the defaults")
    return button
