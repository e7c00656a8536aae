"""Starts what watches over the device, and what shows how it is."""

from modbus.model.hooks import SAMPLE

from .io import entries_with, output_pin

if False:  # for the type checker
    from ..device import Device
    from ..plan import Plan


def start_guards(device: "Device", plan: "Plan") -> None:
    config = plan.config
    if "failsafe" in config or "app" in config:
        from ..failsafe import start_watches

        start_watches(device, config)
    if "watchdog" in config:
        from ..watchdog import Watchdog

        device.watchdog = Watchdog(device.peripherals(), config["watchdog"]["timeout_ms"])
        device.supervise(device.watchdog.feed_while_well)
    for entry in entries_with(plan, "input_registers", "status"):
        from ..status import StatusBlock, block_size

        block, size = StatusBlock(device, entry["address"]), block_size(len(device.servers))
        device.model.input_registers.add_hook(SAMPLE, entry["address"], size, block.sample)
    if config.get("leds"):
        from ..leds import Leds

        lamps = {}
        for key, led in plan.config["leds"].items():
            invert = int(led.get("invert", False))
            lamps[key] = (output_pin(device, led["pin"], invert), invert)
        device.leds = Leds(device, lamps.get("run"), lamps.get("error"))
        device.supervise(device.leds.blink)
