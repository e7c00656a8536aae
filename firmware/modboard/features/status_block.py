"""How the device is doing, as a block of input registers."""

import struct

from modbus.model.hooks import SAMPLE

from ..status import FAULTS, RESET_CAUSES, faults, free_heap

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    excludes = f"{keys.STORED} {keys.FORMAT} name"
    keys.tie("input_registers", "status", keys.Boolean(), excludes=excludes, check=_give_size)


def _give_size(review: "Review", entry: "Entry") -> None:
    if entry["status"]:
        entry.keys["count"] = 8 + 6 * len(review.config["servers"])
    else:
        del entry.keys["status"]


def ram(review: "Review") -> int:
    return 100 * len(list(review.entries("status")))


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("status"):
        block = StatusBlock(device, entry.address)
        entry.table.add_hook(SAMPLE, entry.address, entry.size, block.sample)


class StatusBlock:
    def __init__(self, device: "Device", address: int) -> None:
        self._device = device
        self._address = address

    def sample(self, address: int, count: int, detail: None) -> None:
        device = self._device
        present = faults(device)
        block = struct.pack(
            ">IHIHHH",
            device.uptime(),
            RESET_CAUSES.index(device.peripherals().reset_cause()),
            free_heap(),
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
