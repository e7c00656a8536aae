"""How the device is doing."""

import gc

from modbus.core.tasks import running

if False:  # for the type checker
    from typing import Any

    from .device import Device

# In the order of their bits in the block, and of their blink counts on the ERROR LED.
FAULTS = ("config", "storage", "network", "app", "task")
RESET_CAUSES = ("unknown", "power", "pin", "watchdog", "sleep", "soft")


def all_alive() -> bool:
    """A plain loop, since an idle device must leave no garbage."""
    for task in running:
        if not task.alive:
            return False
    return True


def faults(device: "Device") -> "dict[str, str]":
    present = dict(device.faults)
    if not all_alive():
        present["task"] = "a task failed and is being restarted"
    return present


def snapshot(device: "Device") -> "dict[str, Any]":
    fields = {
        "board": device.board,
        "unit": device.unit,
        "uptime_s": device.uptime(),
        "reset_cause": device.peripherals().reset_cause(),
        "free_heap": free_heap(),
        "failsafe": bool(device.failsafe_causes),
        "held": device.held,
        "faults": faults(device),
        "network": None,
    }
    for part in device.parts:
        part.add_status(fields)
    return fields


def free_heap() -> int:
    return gc.mem_free() if hasattr(gc, "mem_free") else 0
