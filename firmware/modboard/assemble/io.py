"""Ties the map to pins, and opens the serial lines."""

from machine import Pin

from modbus.model.hooks import APPLY, SAMPLE

from .. import ports
from ..pins import Input, Output

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan


def output_pin(device: "Device", pin: "Any", level: int) -> "Any":
    """The drivers set the level before the direction, so there is no glitch."""
    return Pin(ports.load(device.port).pin_id(pin), Pin.OUT, value=level)


def input_pin(device: "Device", pin: "Any", entry: "dict[str, Any]") -> "Any":
    pull = {"up": Pin.PULL_UP, "down": Pin.PULL_DOWN}.get(entry.get("pull", "none"))
    return Pin(ports.load(device.port).pin_id(pin), Pin.IN, pull)


def steadied(pin: "Any", entry: "dict[str, Any]", debounced: "list[Any]") -> "Any":
    if not entry.get("debounce_ms"):
        return pin
    from ..debounce import Debounced

    debounced.append(Debounced(pin, entry["debounce_ms"]))
    return debounced[-1]


def entries_with(plan: "Plan", table: str, key: str) -> "list[dict[str, Any]]":
    return [entry for entry in plan.config[table] if entry and key in entry]


def set_fixed_pins(device: "Device", plan: "Plan") -> None:
    for line in plan.config["serial"].values():
        if "de" in line:
            output_pin(device, line["de"], 0)  # first of all: a floating DE can jam the bus
    for pin in plan.board.get("hold_high", ()):
        output_pin(device, pin, 1)


def open_lines(device: "Device", plan: "Plan") -> None:
    for name, line in plan.config["serial"].items():
        device.lines[name] = ports.load(device.port).Line(**line)


def attach_inputs(device: "Device", plan: "Plan") -> None:
    debounced: list[Any] = []
    table = device.model.discrete_inputs
    for entry in entries_with(plan, "discrete_inputs", "pin"):
        pin = steadied(input_pin(device, entry["pin"], entry), entry, debounced)
        hook = Input(table, entry["address"], pin, entry.get("invert", False))
        table.add_hook(SAMPLE, entry["address"], 1, hook.sample)
    if any(entries_with(plan, "input_registers", key) for key in ("adc", "counter")):
        from .registers import attach_analog_inputs

        attach_analog_inputs(device, plan, debounced)
    if debounced:
        from ..debounce import poll_forever

        device.supervise(poll_forever, debounced)


def attach_outputs(device: "Device", plan: "Plan") -> None:
    """Each starts at the value that the table holds by now: the configured or the saved one."""
    if entries_with(plan, "holding_registers", "pwm"):
        from .registers import attach_pwm

        attach_pwm(device, plan)
    table = device.model.coils
    for entry in entries_with(plan, "coils", "pin"):
        address, invert = entry["address"], entry.get("invert", False)
        pin = output_pin(device, entry["pin"], table.read_bytes(address, 1)[0] ^ invert)
        table.add_hook(APPLY, address, 1, Output(table, address, pin, invert).apply)
