"""The counters that other features need. Counting is no write, so this tells `saving` of it."""

from modbus.core.platform import const, sleep_ms

from ...part import Part

if False:  # for the type checker
    from ...device import Device
    from .counter import Counter

_WATCH_MS = const(100)


class Totals(Part):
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
