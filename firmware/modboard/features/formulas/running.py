"""An entry is written when its formula's result changes, or after anyone else has changed it."""

from modbus.core.loops import copy_bytes
from modbus.core.platform import const
from modbus.model.hooks import APPLY, SAFE, STATUS
from modbus.model.reading import Reading

from ..logic.running import Step
from ..values import value_of

if False:  # for the type checker
    from typing import Any

    from ...device import Device, SafeState
    from ...startup.plan import Entry
    from ...startup.setup import Setup
    from ..logic.running import Logic

_AGAIN_MS = const(100)
_NO_APP = const(2)  # as in failsafe.py, which need not be loaded


def start(device: "Device", setup: "Setup") -> None:
    logic: Logic = device.part("logic")
    ranked = {entry["program"]["rank"]: entry for entry in setup.entries("program")}
    for rank in range(len(ranked)):
        entry = ranked[rank]
        kind = Formula
        if "pulse_ms" in entry:
            kind = PulseFormula
        elif entry.table_name == "coils" and _is_interlocked(setup, entry):
            kind = InterlockedFormula
        logic.call(kind(device, setup, entry))
    logic.settle()


def _is_interlocked(setup: "Setup", entry: "Entry") -> bool:
    return any(entry.get("name") in each["coils"] for each in setup.config.get("interlocks", ()))


class Formula(Step):
    patience_ms = 0  # after someone else has changed the entry
    _own: "Any" = None  # its entry as an operand, if it names that
    _safe_state: "SafeState | None" = None

    def __init__(self, device: "Device", setup: "Setup", entry: "Entry") -> None:
        self.logic = logic = device.part("logic")
        self.reading = Reading(value_of(setup, entry), entry.get("on_lost", "hold"))
        self.is_disturbed = True  # the entry may not hold what was last written
        self._program = program = logic.load(entry["program"])
        self._format = logic.format_of(entry)
        self.wanted = bytearray(len(self._format.scratch))
        if entry.get("name") in entry["program"]["operands"]:
            self._own = logic.operand(entry["name"])
        for state in device.safe_states:
            if state.table is entry.table and state.address == entry.address:
                state.has_formula = True
                if entry.get("on_lost", "hold") in ("hold", "refuse"):
                    self._safe_state = state
        entry.table.add_hook(APPLY, entry.address, entry.size, self._written)
        logic.add(self, [each for each in program.operands if each is not self._own])

    def run(self) -> None:
        logic, result = self.logic, self._format.scratch
        if self._own:
            logic.refresh(self._own)
        if logic.device.failsafe_causes & _NO_APP and self._safe_state:
            self.fail()  # what app.py wrote can no longer be trusted
            return
        if not (self._program.evaluate() and self._format.encode(self._program, result)):
            self._lose()
        elif result != self.wanted or self.is_disturbed or not self.reading.good:
            self.write(result)
        self.is_disturbed = False
        if self._own and self._own.differs():  # not at once, since it may never stand still
            logic.call_after(self, _AGAIN_MS)

    def fail(self) -> None:
        self.logic.call_after(self, _AGAIN_MS)
        self._lose()

    def write(self, result: bytearray) -> None:
        self.is_disturbed = True  # until it has gone through
        copy_bytes(self.wanted, 0, result, 0, len(result))
        self.reading.update_bytes(self.wanted)
        if not self.reading.good:  # outside the entry's limits
            self._lose()

    def announce(self) -> None:
        """Tell those that read the entry that it has turned good, or lost."""
        value = self.reading.value
        value.table.run(APPLY, value.address, self._format.count, STATUS)

    def _lose(self) -> None:
        if self.reading.good or self.is_disturbed:
            self.reading.good = True  # so that `on_lost` takes effect again
            self.reading.lose()
            if state := self._safe_state:
                state.table.store(state.address, state.count, state.data, 0, SAFE)
            else:
                self.announce()
            self.is_disturbed = False

    def _written(self, address: int, count: int, writer: int) -> None:
        if self.logic.current is not self:
            self.is_disturbed = True
            self.logic.call_after(self, self.patience_ms)


class PulseFormula(Formula):
    """A pulse starts when the result turns true: not at the start, and not after a loss."""

    def __init__(self, device: "Device", setup: "Setup", entry: "Entry") -> None:
        super().__init__(device, setup, entry)
        self.wanted[0] = 1

    def write(self, result: bytearray) -> None:
        if not (result[0] and self.wanted[0]):
            super().write(result)
        elif not self.reading.good:
            self.reading.good = True
            self.announce()


class InterlockedFormula(Formula):
    """Once it has lost to a newer write, it waits until no rival wants to be on."""

    patience_ms = _AGAIN_MS

    def __init__(self, device: "Device", setup: "Setup", entry: "Entry") -> None:
        super().__init__(device, setup, entry)
        self._coil = device.part("switching").coil_at(entry.address)

    def write(self, result: bytearray) -> None:
        is_news = not (result[0] and self.wanted[0] and self.reading.good)
        if is_news or not self._coil.is_claimed():
            super().write(result)

    def run(self) -> None:
        self.is_disturbed = self.is_disturbed or self._is_waiting()
        super().run()
        if self._is_waiting():
            self.logic.call_after(self, _AGAIN_MS)

    def _is_waiting(self) -> bool:
        return self.reading.good and self.wanted[0] > self._coil.level[0]
