"""Registers on ADCs, PWM outputs and pulse counters. Each `sample` and `apply` is a table hook."""

from modbus.core.platform import const

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from modbus.model.codec import Codec
    from modbus.model.table import Table

_SMALL_INTEGER = const(0x3FFFFFFF)  # more would allocate, which an interrupt may not


class AnalogInput:
    def __init__(self, table: "Table", address: int, adc: "Any") -> None:
        self._table = table
        self._address = address
        self._adc = adc
        self._word = bytearray(2)

    def sample(self, address: int, count: int, detail: object) -> None:
        reading = self._adc.read_u16()
        word, table = self._word, self._table
        word[0] = reading >> 8
        word[1] = reading & 0xFF
        table.put(self._address, 1, word, 0)


class PwmOutput:
    def __init__(self, table: "Table", address: int, full_scale: int, invert: bool) -> None:
        self._table = table
        self.set_duty: Callable[[int], None]
        self._address = address
        self._full_scale = full_scale
        self._invert = invert

    def duty(self, value: int) -> int:
        """0 to 65535. In two steps, so that no product leaves the small integers."""
        value = min(value, self._full_scale)
        high, rest = divmod(value * 255, self._full_scale)
        duty = high * 257 + rest * 257 // self._full_scale
        return 0xFFFF - duty if self._invert else duty

    def apply(self, address: int, count: int, detail: object) -> None:
        self.set_duty(self.duty(self._table.peek(self._address)))


class Counter:
    """Counts in an interrupt, and rolls over at the register's width."""

    def __init__(self, table: "Table", address: int, codec: "Codec", level: "int | None") -> None:
        self._table = table
        self._address = address
        self._codec = codec
        self._level = level  # after the edges that count; None for both
        self._pulses = self._seen = self._total = 0

    def pulse(self, pin: object) -> None:
        self._pulses = self._pulses + 1 if self._pulses < _SMALL_INTEGER else 0

    def changed(self, level: int) -> None:
        if self._level is None or level == self._level:
            self.pulse(None)

    def sample(self, address: int, count: int, detail: object) -> None:
        pulses, codec, table = self._pulses, self._codec, self._table
        self._total += pulses - self._seen & _SMALL_INTEGER
        self._total %= 1 << 16 * codec.width
        self._seen = pulses
        table.put(self._address, codec.width, codec.encode(self._total), 0)
