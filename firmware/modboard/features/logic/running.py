"""Ties expressions to the values that they read. It leaves RAM once the device has started."""

from modbus.model.hooks import APPLY, FORWARD, QUALITY, SAMPLE

from .cascade import Logic, PinWatch, Step
from .given import format_of
from .numbers import Number
from .operands import Operand
from .program import Program

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from modbus.model.table import Table

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup
    from .numbers import Format


def start(device: "Device", setup: "Setup") -> None:
    logic = Logic(device)
    logic.loader = Loader(logic, setup)
    device.add_part("cascade", logic)


class Loader:
    """What is alike is made once: formats, constants, steps and whole programs."""

    def __init__(self, logic: Logic, setup: "Setup") -> None:
        self._formats: dict[object, Format] = {}
        self._steps: dict[tuple[int, ...], tuple[int, ...]] = {}
        self._programs: dict[object, Program] = {}
        self.operands: dict[Any, Any] = {}  # by name; constants by their two halves
        self.last_steps: set[Step] = set()  # those that no other step and no output waits for
        pins = {entry.address: entry for entry in setup.entries("pin", "discrete_inputs")}
        for entry in setup.entries("is_operand"):
            operand = Operand(logic, entry.table, entry.address, self.format_of(entry))
            _follow(logic, setup, entry, operand, pins)
            self.operands[entry["name"]] = operand

    def format_of(self, entry: "Entry") -> "Format":
        return format_of(entry, self._formats)

    def load(self, checked: "dict[str, Any]") -> Program:
        operands = [
            self.operands[each]
            if isinstance(each, str)
            else self.operands.setdefault(tuple(each), Number(*each))
            for each in checked["operands"]
        ]
        steps = tuple(checked["steps"])
        parts = self._steps.setdefault(steps, steps), tuple(operands)
        return self._programs.setdefault(parts, Program(*parts))


def _follow(
    logic: Logic, setup: "Setup", entry: "Entry", operand: Operand, pins: "dict[int, Entry]"
) -> None:
    """Formulas have no hooks yet, so they are not sampled: they tell of their own changes."""
    written = operand.written
    for table, address in _origins(entry.table, entry.address, entry.size):
        table.add_hook(APPLY, address, 1, written)
        source = pins.get(address) if table is setup.model.discrete_inputs else None
        if source and source.get("debounce_ms"):
            logic.device.part("debounce").announce(table, address)
        elif source:
            logic.pins.append(PinWatch(setup.input_pin(source["pin"], source.get("pull")), operand))
        elif table.has_hook(SAMPLE | QUALITY, address, 1) and operand not in logic.sampled:
            logic.sampled.append(operand)


def _origins(table: "Table", address: int, count: int) -> "Iterator[tuple[Table, int]]":
    """Where each of a range's values is really kept, as (table, address), past any mirrors."""
    for each in range(address, address + count):
        source = table
        while mirrors := source.run(FORWARD, each, 1):
            source, each = mirrors[0].source, mirrors[0].translate(each, 1, None)[0]
        yield source, each
