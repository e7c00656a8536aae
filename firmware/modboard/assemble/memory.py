"""Brings back saved values and settings, unless the reset button is held."""

from modbus.core.platform import ticks_diff, ticks_ms

from .io import entries_with, input_pin

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan

_BUTTON_HOLD_MS = 1000


def restore(device: "Device", plan: "Plan") -> "Any":
    """Give the settings registers, if there are any."""
    config = plan.config
    forget = "reset_button" in config and _is_held(device, config["reset_button"])
    if forget:
        print("modboard: the button is held, so saved settings and values return to the defaults")
    if plan.saved_ranges:
        from ..persist import SavedValues

        delay_ms = config.get("storage", {}).get("delay_ms", 1000)
        device.saved = SavedValues(device, plan.saved_ranges, delay_ms)
        device.saved.restore(forget)
        device.supervise(device.saved.save_changes)
    entries = entries_with(plan, "holding_registers", "setting")
    if not entries:
        return None
    from ..settings import Setting, Settings

    each = [
        Setting(entry["setting"], entry["line"], entry["address"], config, device.port)
        for entry in entries
    ]
    settings = Settings(device, each, config.get("locked", False), forget)
    device.supervise(settings.follow_writes)
    return settings


def _is_held(device: "Device", button: "dict[str, Any]") -> bool:
    pin = input_pin(device, button["pin"], button)
    started = ticks_ms()
    while ticks_diff(ticks_ms(), started) < 2:  # for the pull resistor to take hold
        pass
    while pin.value() ^ button.get("invert", False):
        if ticks_diff(ticks_ms(), started) >= _BUTTON_HOLD_MS:
            return True
    return False
