"""Discrete inputs on pins."""

from modbus.model.hooks import SAMPLE

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    table = "discrete_inputs"
    keys.tie(table, "pin", keys.Pin(), "input", excludes="count " + keys.STORED)
    keys.entry(table, "pull", keys.PULL, needs="pin")
    keys.entry(table, "invert", keys.Boolean(), needs="pin")


def ram(review: "Review") -> int:
    return 60 * len(list(review.entries("pin", "discrete_inputs")))


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("pin", "discrete_inputs"):
        pin = setup.input_pin(entry["pin"], entry.get("pull"))
        if entry.get("debounce_ms"):
            pin = device.part("debounce").steady(pin, entry["debounce_ms"], entry.address)
        switch = _Input(entry.table, entry.address, pin, int(entry.get("invert", False)))
        entry.table.add_hook(SAMPLE, entry.address, 1, switch.sample)


class _Input:
    def __init__(self, table: "Table", address: int, pin: "Any", invert: int) -> None:
        self._table = table
        self._address = address
        self._pin = pin
        self._invert = invert

    def sample(self, address: int, count: int, detail: None) -> None:
        self._table.put(self._address, 1, b"\1" if self._pin.value() ^ self._invert else b"\0")
