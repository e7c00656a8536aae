"""How the device is doing: for code, and as a block of input registers."""

import gc
import struct

from modbus.core.tasks import running

if False:  # for the type checker
    from typing import Any

    from .device import Device

# In the order of their bits in the block, and of their blink counts on the ERROR LED.
FAULTS = ("config", "storage", "network", "app", "task")
RESET_CAUSES = ("unknown", "power", "pin", "watchdog", "sleep", "soft")


def block_size(servers: int) -> int:
    return 8 + 6 * servers


def faults(device: "Device") -> "dict[str, str]":
    present = dict(device.faults)
    if not all(task.alive for task in running):
        present["task"] = "a task failed and is being restarted"
    return present


def snapshot(device: "Device") -> "dict[str, Any]":
    return {
        "board": device.board,
        "unit": device.unit,
        "uptime_s": device.uptime(),
        "reset_cause": device.peripherals().reset_cause(),
        "free_heap": _free_heap(),
        "failsafe": bool(device.failsafe_causes),
        "held": device.held,
        "faults": faults(device),
        "network": device.network.status() if device.network else None,
    }


def _free_heap() -> int:
    return gc.mem_free() if hasattr(gc, "mem_free") else 0


class StatusBlock:
    def __init__(self, device: "Device", address: int) -> None:
        self._device = device
        self._address = address

    def sample(self, address: int, count: int, detail: object) -> None:
        device = self._device
        present = faults(device)
        block = struct.pack(
            ">IHIHHH",
            device.uptime(),
            RESET_CAUSES.index(device.peripherals().reset_cause()),
            _free_heap(),
            device.failsafe_causes,
            sum([1 << bit for bit, part in enumerate(FAULTS) if part in present]),
            len(device.servers),
        )
        for server in device.servers:
            counters = server.counters
            for number in (counters.requests, counters.exceptions, counters.checksum_errors):
                block += struct.pack(">I", number & 0xFFFFFFFF)
        table = device.model.input_registers
        size = len(block) // 2
        table.put(self._address, size, block, 0)
