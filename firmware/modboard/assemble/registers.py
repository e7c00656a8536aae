"""Ties registers to ADCs, pulse counters and PWM outputs."""

from machine import Pin

from modbus.model.hooks import APPLY, SAMPLE

from ..analog import AnalogInput, Counter, PwmOutput
from .io import entries_with, input_pin, steadied

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan


def attach_analog_inputs(device: "Device", plan: "Plan", debounced: "list[Any]") -> None:
    table = device.model.input_registers
    for entry in entries_with(plan, "input_registers", "adc"):
        analog = AnalogInput(table, entry["address"], device.peripherals().adc(entry["adc"]))
        table.add_hook(SAMPLE, entry["address"], 1, analog.sample)
    for entry in entries_with(plan, "input_registers", "counter"):
        _attach_counter(device, entry, debounced)


def _attach_counter(device: "Device", entry: "dict[str, Any]", debounced: "list[Any]") -> None:
    from modbus.model.codec import Codec

    table, edge = device.model.input_registers, entry.get("edge", "rising")
    codec = Codec(entry.get("type", "uint16"), entry.get("order", "ABCD"))
    counter = Counter(table, entry["address"], codec, {"rising": 1, "falling": 0}.get(edge))
    table.add_hook(SAMPLE, entry["address"], codec.width, counter.sample)
    pin = steadied(input_pin(device, entry["counter"], entry), entry, debounced)
    if entry.get("debounce_ms"):
        pin.on_change = counter.changed
    else:
        rising = 0 if edge == "falling" else Pin.IRQ_RISING
        falling = 0 if edge == "rising" else Pin.IRQ_FALLING
        device.peripherals().count_edges(pin, rising | falling, counter.pulse)


def attach_pwm(device: "Device", plan: "Plan") -> None:
    table = device.model.holding_registers
    for entry in entries_with(plan, "holding_registers", "pwm"):
        address, pin = entry["address"], entry["pwm"]
        pwm = PwmOutput(table, address, entry.get("full_scale", 0xFFFF), entry.get("invert", False))
        duty = pwm.duty(int.from_bytes(table.read_bytes(address, 1), "big"))
        wiring = plan.board.get("pwm", {}).get(pin)
        pwm.set_duty = device.peripherals().pwm(pin, entry.get("frequency_hz", 1000), duty, wiring)
        table.add_hook(APPLY, address, 1, pwm.apply)
