"""Input registers that count pulses."""

from modbus.core.platform import const
from modbus.model.codec import Codec
from modbus.model.hooks import SAMPLE

if False:  # for the type checker
    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup

_SMALL_INTEGER = const(0x3FFFFFFF)  # more would allocate, which an interrupt may not


def declare(keys: "Schema") -> None:
    table, excludes = "input_registers", keys.STORED + " count scale"
    keys.tie(table, "counter", keys.Pin(), "counter", excludes=excludes, check=_check_type)
    keys.entry(table, "edge", keys.Choice("rising", "falling", "both"), needs="counter")
    keys.entry(table, "pull", keys.PULL, needs="counter")


def _check_type(review: "Review", entry: "Entry") -> None:
    if entry.get("type", "uint16") not in ("uint16", "uint32"):
        review.problems.add(entry.path + ".type", "a counter is a uint16 or a uint32")


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("counter"):
        counter, edge = Counter(entry), entry.get("edge", "rising")
        entry.table.add_hook(SAMPLE, entry.address, entry.size, counter.sample)
        pin = setup.input_pin(entry["counter"], entry.get("pull"))
        if entry.get("debounce_ms"):
            device.part("debounce").steady(pin, entry["debounce_ms"]).on_change = counter.changed
        else:
            rising = 0 if edge == "falling" else pin.IRQ_RISING
            falling = 0 if edge == "rising" else pin.IRQ_FALLING
            device.peripherals().count_edges(pin, rising | falling, counter.pulse)


class Counter:
    """Counts in an interrupt, and rolls over at the register's width."""

    def __init__(self, entry: "Entry") -> None:
        self._table = entry.table
        self._address = entry.address
        self._codec = Codec(entry.get("type", "uint16"), entry.get("order", "ABCD"))
        # After the edges that count; None for both.
        self._level = {"rising": 1, "falling": 0}.get(entry.get("edge", "rising"))
        self._pulses = self._seen = self._total = 0

    def pulse(self, pin: object) -> None:
        self._pulses = self._pulses + 1 if self._pulses < _SMALL_INTEGER else 0

    def changed(self, level: int) -> None:
        if self._level is None or level == self._level:
            self.pulse(None)

    def sample(self, address: int, count: int, detail: None) -> None:
        pulses, codec = self._pulses, self._codec
        self._total += pulses - self._seen & _SMALL_INTEGER
        self._total %= 1 << 16 * codec.width
        self._seen = pulses
        self._table.put(self._address, codec.width, codec.encode(self._total))
