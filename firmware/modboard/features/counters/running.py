"""Ties each counter to its pin. It leaves RAM once the device has started."""

from modbus.model.hooks import SAMPLE

from .counter import Counter
from .totals import Totals

if False:  # for the type checker
    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    totals = Totals(device)
    rated = [entry["rate"] for entry in setup.entries("rate")]
    for entry in setup.entries("counter"):
        counter, edge = _make(entry), entry.get("edge", "rising")
        if entry.get("name") in rated:
            totals.timed[entry["name"]] = counter
        if entry.get("persist"):
            totals.saved.append(counter)
        pin = setup.input_pin(entry["counter"], entry.get("pull"))
        if entry.get("debounce_ms"):
            device.part("debounce").steady(pin, entry["debounce_ms"]).on_change = counter.changed
        else:
            rising = 0 if edge == "falling" else pin.IRQ_RISING
            falling = 0 if edge == "rising" else pin.IRQ_FALLING
            handler = counter.timed_pulse if entry.get("name") in rated else counter.pulse
            device.peripherals().count_edges(pin, rising | falling, handler)
    if totals.timed or totals.saved:
        device.add_part("totals", totals)


def _make(entry: "Entry") -> Counter:
    order = entry.get("order", "ABCD")
    lowest_first = [entry.address + each for each in range(entry.size)]
    if order in ("ABCD", "BADC"):
        lowest_first.reverse()
    byte_order = "big" if order in ("ABCD", "CDAB") else "little"
    level = {"rising": 1, "falling": 0}.get(entry.get("edge", "rising"))
    counter = Counter(entry.table, lowest_first, byte_order, level)
    counter.add(entry.get("first_count", 0))
    entry.table.add_hook(SAMPLE, entry.address, entry.size, counter.sample)
    return counter
