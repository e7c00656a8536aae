"""An interrupt counts the pulses, and a read adds the new ones to what the register holds.

So the total lives only in the map, where a preset or a saved value simply replaces it.
"""

from modbus.core.platform import const, sleep_ms, ticks_ms
from modbus.model.hooks import SAMPLE

from ...part import Part

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup

MOST_PULSES = const(0x3FFFFFFF)  # more would allocate, which an interrupt may not
_WATCH_MS = const(100)


def start(device: "Device", setup: "Setup") -> "Counters":
    counters = Counters(device)
    rated = [entry["rate"] for entry in setup.entries("rate")]
    for entry in setup.entries("counter"):
        counter, edge = Counter(entry), entry.get("edge", "rising")
        entry.table.add_hook(SAMPLE, entry.address, entry.size, counter.sample)
        if entry.get("name") in rated:
            counters.timed[entry["name"]] = counter
        if entry.get("persist"):
            counters.saved.append(counter)
        pin = setup.input_pin(entry["counter"], entry.get("pull"))
        if entry.get("debounce_ms"):
            device.part("debounce").steady(pin, entry["debounce_ms"]).on_change = counter.changed
        else:
            rising = 0 if edge == "falling" else pin.IRQ_RISING
            falling = 0 if edge == "rising" else pin.IRQ_FALLING
            handler = counter.timed_pulse if entry.get("name") in rated else counter.pulse
            device.peripherals().count_edges(pin, rising | falling, handler)
    return counters


class Counter:
    """`pulses` takes no notice of presets. The register rolls over at its own width."""

    def __init__(self, entry: "Entry") -> None:
        order, addresses = entry.get("order", "ABCD"), range(entry.size)
        self._table = entry.table
        self._lowest_first = [entry.address + each for each in addresses]
        if order in ("ABCD", "BADC"):
            self._lowest_first.reverse()
        self._byte_order: Any = "big" if order in ("ABCD", "CDAB") else "little"
        # After the edges that count; None for both.
        self._level = {"rising": 1, "falling": 0}.get(entry.get("edge", "rising"))
        self.pulses = self.pulsed_ms = self._seen = 0
        self._add(entry.get("first_count", 0))

    def pulse(self, pin: object) -> None:
        self.pulses = self.pulses + 1 if self.pulses < MOST_PULSES else 0

    def timed_pulse(self, pin: object) -> None:
        self.pulsed_ms = ticks_ms()
        self.pulse(pin)

    def changed(self, level: int) -> None:
        if self._level is None or level == self._level:
            self.timed_pulse(None)

    def sample(self, address: int, count: int, detail: None) -> None:
        pulses = self.pulses
        if pulses != self._seen:
            self._add(pulses - self._seen & MOST_PULSES)
            self._seen = pulses

    def _add(self, carry: int) -> None:
        table = self._table
        for address in self._lowest_first:
            word = table.peek(address)
            carry += word if self._byte_order == "big" else word >> 8 | (word & 0xFF) << 8
            table.put(address, 1, (carry & 0xFFFF).to_bytes(2, self._byte_order))
            carry >>= 16


class Counters(Part):
    """Counting is no write, so this tells `saving` of it."""

    def __init__(self, device: "Device") -> None:
        self.timed: dict[str, Counter] = {}  # by name, for `rates`
        self.saved: list[Counter] = []
        self._device = device
        self._noted = 0

    async def begin(self) -> None:
        if self.saved:
            self._device.supervise(self._watch)

    def before_stop(self) -> None:
        self._note_pulses()

    async def _watch(self) -> None:
        while True:
            await sleep_ms(_WATCH_MS)
            self._note_pulses()

    def _note_pulses(self) -> None:
        pulses = 0
        for counter in self.saved:
            pulses += counter.pulses
        if pulses != self._noted and self._device.part("saving"):
            self._noted = pulses
            self._device.part("saving").note_change()
