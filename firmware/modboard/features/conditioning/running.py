"""Samples the ADCs all the time, since a filter and a broken wire cannot wait for a master."""

from math import exp

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

from ...measured import Measured

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup

_PERIOD_MS = const(43)  # out of step with the mains, so that smoothing takes its hum out


def start(device: "Device", setup: "Setup") -> None:
    sensors = [
        AnalogSensor(device.peripherals().adc(entry["adc"]), Measured(setup, entry), entry)
        for entry in setup.entries("smooth_ms")  # the checker gives each of them this key
    ]
    device.supervise(_sample_all, sensors)


async def _sample_all(sensors: "list[AnalogSensor]") -> None:
    while True:
        for sensor in sensors:
            await sleep_ms(_PERIOD_MS // len(sensors))  # one at a time, so no reply waits for all
            sensor.sample()


class AnalogSensor:
    def __init__(self, adc: "Any", reading: Measured, entry: "Entry") -> None:
        self._adc = adc
        self._reading = reading
        self._points = entry.get("calibration")
        self._lowest, self._highest = entry.get("valid", (0, 65535))
        self._smooth_ms = entry["smooth_ms"]
        self._counts: int | None = None
        # How far the filter is behind. Its own level would stall short, in single precision.
        self._lag = 0.0
        self._sampled_ms = 0
        self.sample()

    def sample(self) -> None:
        counts, now = self._adc.read_u16(), ticks_ms()
        if not self._lowest <= counts <= self._highest:
            self._counts = None  # the filter starts afresh when the wire is mended
            self._reading.lose()
            return
        if self._counts is None or not self._smooth_ms:
            self._lag = 0.0
        else:
            remains = exp(-ticks_diff(now, self._sampled_ms) / self._smooth_ms)
            self._lag = (self._lag + (self._counts - counts)) * remains
        self._counts, self._sampled_ms = counts, now
        self._reading.show(self._value_at(counts + self._lag))

    def _value_at(self, counts: float) -> float:
        """The first and last lines go on beyond their points."""
        points = self._points
        if not points:  # the register holds the counts, as a plain ADC's does
            return counts * self._reading.value.codec.scale
        index = 1
        while index < len(points) - 1 and counts > points[index][0]:
            index += 1
        (left, low), (right, high) = points[index - 1], points[index]
        return low + (high - low) * ((counts - left) / (right - left))
