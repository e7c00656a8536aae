"""An interrupt counts the pulses, and a read adds the new ones to what the register holds.

So the total lives only in the map, where a preset or a saved value simply replaces it.
"""

from modbus.core.platform import const, ticks_ms

if False:  # for the type checker
    from typing import Any

    from modbus.model.table import Table

MOST_PULSES = const(0x3FFFFFFF)  # more would allocate, which an interrupt may not


class Counter:
    """`pulses` takes no notice of presets. The register rolls over at its own width."""

    def __init__(
        self, table: "Table", lowest_first: "list[int]", byte_order: "Any", level: "int | None"
    ) -> None:
        self._table = table
        self._lowest_first = lowest_first  # its addresses
        self._byte_order = byte_order
        self._level = level  # after the edges that count; None for both
        self.pulses = self.pulsed_ms = self._seen = 0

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
            self.add(pulses - self._seen & MOST_PULSES)
            self._seen = pulses

    def add(self, carry: int) -> None:
        table = self._table
        for address in self._lowest_first:
            word = table.peek(address)
            carry += word if self._byte_order == "big" else word >> 8 | (word & 0xFF) << 8
            table.put(address, 1, (carry & 0xFFFF).to_bytes(2, self._byte_order))
            carry >>= 16
