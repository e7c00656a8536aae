"""A rule is two steps. All conditions are judged on the same values, and only then is any set."""

from modbus.core.errors import ModbusException
from modbus.core.platform import ticks_diff, ticks_ms
from modbus.model.hooks import LOCAL
from modbus.model.write import Write

from ... import log
from ..logic.operands import Operand
from ..logic.running import Step

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup
    from ..logic.program import Program
    from ..logic.running import Logic


def start(device: "Device", setup: "Setup") -> None:
    logic: Logic = device.part("logic")
    targets = {entry["name"]: Target(logic, entry) for entry in setup.entries("is_target")}
    actions = []
    for number, rule in enumerate(setup.config["rules"]):
        names = sorted(rule["programs"])
        programs = [logic.load(rule["programs"][name]) for name in names]
        actions.append(Action(logic, number, [targets[name] for name in names], programs))
        logic.call(Condition(logic, rule, actions[-1]))
    for action in actions:
        logic.add(action)
    logic.settle()


class Target:
    def __init__(self, logic: "Logic", entry: "Entry") -> None:
        self.table = entry.table
        self.address = entry.address
        self.format = logic.format_of(entry)


class Condition(Step):
    def __init__(self, logic: "Logic", rule: "dict[str, Any]", action: "Action") -> None:
        self._action = action
        self._program = logic.load(rule["condition"])
        self._for_ms = rule.get("for_ms", 0)
        self._true_since: int | None = None
        logic.add(self, self._program.operands)
        # It has fired since it was last false. A power cut must not toggle a lamp or open a gate.
        self._is_spent = not (self._for_ms or rule["fires_at_start"]) and bool(self._judge())

    def run(self) -> None:
        is_true = self._judge()
        if not is_true:
            self._true_since = None
            if is_true is not None:  # a loss is no reason to fire again
                self._is_spent = False
        elif not self._is_spent:
            logic = self._action.logic
            if self._for_ms:
                if self._true_since is None:
                    self._true_since = ticks_ms()
                remaining = self._for_ms - ticks_diff(ticks_ms(), self._true_since)
                if remaining > 0:
                    logic.call_after(self, remaining)
                    return
            logic.follow_with(self._action)
            self._is_spent = self._action.is_due = True

    def _judge(self) -> "bool | None":
        """None while it is lost."""
        return self._program.numerator != 0 if self._program.evaluate() else None


class Action(Step):
    def __init__(
        self, logic: "Logic", number: int, targets: "list[Target]", programs: "list[Program]"
    ) -> None:
        self.logic = logic
        self.is_due = False
        self._number = number
        self._targets = tuple(targets)
        self._programs = tuple(programs)
        self._fired_in = -1

    def run(self) -> None:
        if not self.is_due:
            return
        self.is_due = False
        if self._fired_in == self.logic.cascades:
            log.warning("rules[%d] set itself off again, and was stopped", self._number)
            return
        self._fired_in = self.logic.cascades
        try:
            self._write()
        except ModbusException as error:
            log.warning("rules[%d] set nothing: a value %s", self._number, error.reason or error)

    def _write(self) -> None:
        """Each value is worked out from how things stand now, before any of them is written."""
        write = Write(LOCAL) if len(self._targets) > 1 else None
        for index, target in enumerate(self._targets):
            program, format = self._programs[index], target.format
            for operand in program.operands:
                if isinstance(operand, Operand):
                    self.logic.refresh(operand)
            if not program.evaluate():
                log.info("rules[%d] set nothing: a value is lost", self._number)
                return
            if not format.encode(program, format.scratch):
                log.warning("rules[%d] set nothing: a value does not fit its type", self._number)
                return
            if write:
                write.add(target.table, target.address, format.count, format.scratch)
            else:
                target.table.store(target.address, format.count, format.scratch, 0, LOCAL)
        if write:
            write.commit()
