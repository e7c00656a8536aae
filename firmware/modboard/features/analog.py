"""Input registers that show an ADC's raw counts."""

from modbus.model.hooks import SAMPLE

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    excludes = keys.STORED + " count"
    keys.tie("input_registers", "adc", keys.Pin(), "adc", excludes=excludes, check=_hand_over)
    keys.can_be_lost("input_registers", "adc")


def _hand_over(review: "Review", entry: "Entry") -> None:
    """All but raw counts are for `conditioning`, which this key calls for."""
    is_raw = entry.get("type", "uint16") == "uint16" and entry.get("order", "ABCD") == "ABCD"
    if not is_raw or "calibration" in entry or "valid" in entry:
        entry.keys.setdefault("smooth_ms", 0)


def ram(review: "Review") -> int:
    return 150 * len(list(review.entries("adc")))


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("adc"):
        if "smooth_ms" not in entry:
            analog = AnalogInput(entry.table, entry.address, device.peripherals().adc(entry["adc"]))
            entry.table.add_hook(SAMPLE, entry.address, 1, analog.sample)


class AnalogInput:
    def __init__(self, table: "Table", address: int, adc: "Any") -> None:
        self._table = table
        self._address = address
        self._adc = adc
        self._word = bytearray(2)

    def sample(self, address: int, count: int, detail: None) -> None:
        reading = self._adc.read_u16()
        self._word[0] = reading >> 8
        self._word[1] = reading & 0xFF
        self._table.put(self._address, 1, self._word)
