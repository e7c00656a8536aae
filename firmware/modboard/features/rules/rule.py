"""A rule is two steps. All conditions are judged on the same values, and only then is any set."""

from modbus.core.errors import ModbusException
from modbus.core.platform import ticks_diff, ticks_ms
from modbus.model.hooks import LOCAL

from ... import log
from ..logic.cascade import Step
from ..logic.operands import Operand

if False:  # for the type checker
    from modbus.model.table import Table

    from ..logic.cascade import Logic
    from ..logic.numbers import Format
    from ..logic.program import Program


class Target:
    def __init__(self, table: "Table", address: int, format: "Format") -> None:
        self.table = table
        self.address = address
        self.format = format


class Condition(Step):
    for_ms = 0
    _true_since: "int | None" = None

    def __init__(self, program: "Program", action: "Action") -> None:
        self._program = program
        self._action = action
        self._is_spent = False  # it has fired since it was last false

    def run(self) -> None:
        is_true = self._judge()
        if not is_true:
            if self.for_ms:
                self._true_since = None
            if is_true is not None:  # a loss is no reason to fire again
                self._is_spent = False
        elif not self._is_spent:
            logic = self._action.logic
            if self.for_ms:
                if self._true_since is None:
                    self._true_since = ticks_ms()
                remaining = self.for_ms - ticks_diff(ticks_ms(), self._true_since)
                if remaining > 0:
                    logic.call_after(self, remaining)
                    return
            logic.follow_with(self._action)
            self._is_spent = self._action.is_due = True

    def _judge(self) -> "bool | None":
        """None while it is lost."""
        return self._program.numerator != 0 if self._program.evaluate() else None


class Action(Step):
    fires_at_start = True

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
        if self.logic.is_starting and not self.fires_at_start:
            return  # a power cut must not toggle a lamp or open a gate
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
        write = None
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
            table, address = target.table, target.address
            if write:
                write.add(table, address, format.count, format.scratch)
            elif len(self._targets) > 1:
                write = table.prepare(address, format.count, format.scratch, 0, LOCAL)
            else:
                table.store(address, format.count, format.scratch, 0, LOCAL)
        if write:
            write.commit()
