"""Coils on pins."""

from modbus.model.hooks import APPLY

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    keys.tie("coils", "pin", keys.Pin(), "output", excludes="count", check=_off_unless_told)
    keys.entry("coils", "invert", keys.Boolean(), needs="pin")


def _off_unless_told(review: "Review", entry: "Entry") -> None:
    entry.keys.setdefault("failsafe", "off")


def start(device: "Device", setup: "Setup") -> None:
    """Each starts at the value that the table holds by now: the configured or the saved one."""
    for entry in setup.entries("pin", "coils"):
        table, address, invert = entry.table, entry.address, int(entry.get("invert", False))
        pin = setup.output_pin(entry["pin"], table.peek(address) ^ invert)
        table.add_hook(APPLY, address, 1, _follower(table, address, pin, invert))


def _follower(table: "Table", address: int, pin: "Any", invert: int) -> "Any":
    def apply(first: int, count: int, writer: int) -> None:
        pin.value(table.peek(address) ^ invert)

    return apply
