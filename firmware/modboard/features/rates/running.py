"""A rate is pulses over the time between pulses, so that a slow meter reads steadily too."""

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

from ...measured import Measured
from ..counters.counter import MOST_PULSES

if False:  # for the type checker
    from ...device import Device
    from ...startup.setup import Setup
    from ..counters.counter import Counter

_PERIOD_MS = const(1000)
_MISSED_PULSES = const(4)  # after a silence that is this many pulses long, the flow has stopped
_LONGEST_SILENCE_MS = const(3_600_000)


def start(device: "Device", setup: "Setup") -> None:
    scales = {entry.get("name"): entry.get("scale", 1) for entry in setup.entries("counter")}
    rates = []
    for entry in setup.entries("rate"):
        name = entry["rate"]
        factor = scales[name] * entry.get("per_ms", 1000)
        rates.append(Rate(device.part("totals").timed[name], Measured(setup, entry), factor))
    device.supervise(_update_all, rates)


async def _update_all(rates: "list[Rate]") -> None:
    while True:
        await sleep_ms(_PERIOD_MS)
        for rate in rates:
            rate.update()
            await sleep_ms(0)


class Rate:
    def __init__(self, counter: "Counter", reading: Measured, factor: float) -> None:
        self._counter = counter
        self._reading = reading
        self._factor = factor  # from pulses a millisecond to the entry's unit
        self._pulses = counter.pulses
        self._pulsed_ms: int | None = None
        self._updated_ms = ticks_ms()
        self._per_ms = 0.0

    def update(self) -> None:
        counter, pulses = self._counter, -1
        while pulses != counter.pulses:  # the interrupt may come between the two
            pulses, pulsed_ms = counter.pulses, counter.pulsed_ms
        now = ticks_ms()
        if new := pulses - self._pulses & MOST_PULSES:
            if self._pulsed_ms is not None and (self._per_ms or new == 1):
                self._per_ms = new / max(1, ticks_diff(pulsed_ms, self._pulsed_ms))
            else:  # it has just started, at some time since the last update
                self._per_ms = (new - 1) / max(1, ticks_diff(pulsed_ms, self._updated_ms))
            self._pulses, self._pulsed_ms = pulses, pulsed_ms
        per_ms = self._per_ms
        if not new and self._pulsed_ms is not None:
            silence = max(1, ticks_diff(now, self._pulsed_ms))
            if silence * per_ms > _MISSED_PULSES or silence > _LONGEST_SILENCE_MS:
                self._per_ms = 0.0
            if silence > _LONGEST_SILENCE_MS:
                self._pulsed_ms = None
            per_ms = min(self._per_ms, 1 / silence)  # any faster, and a pulse would have come
        self._updated_ms = now
        self._reading.show(per_ms * self._factor)
