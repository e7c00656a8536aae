"""An entry is written when its formula's result changes, or after anyone else has changed it.

It is good or lost as a `Reading` is, but needs no typed value, whose code takes 10 kB of RAM.
"""

from modbus.core.errors import DEVICE_FAILURE, ModbusException
from modbus.core.loops import copy_bytes
from modbus.core.platform import const
from modbus.model.hooks import APPLY, LOCAL, SAFE, STATUS

from ..logic.cascade import Step

if False:  # for the type checker
    from modbus.model.table import Table

    from ...device import SafeState
    from ..logic.cascade import Logic
    from ..logic.numbers import Format
    from ..logic.operands import Operand
    from ..logic.program import Program

AGAIN_MS = const(100)
_NO_APP = const(2)  # as in failsafe.py, which need not be loaded
_LOST = [True]


class Formula(Step):
    patience_ms = 0  # after someone else has changed the entry
    own: "Operand | None" = None  # its entry, if it names that
    # What it holds while it is lost, if not its last result.
    safe_state: "SafeState | None" = None
    substitute: "bytearray | None" = None

    def __init__(
        self, logic: "Logic", table: "Table", address: int, format: "Format", program: "Program"
    ) -> None:
        self.logic = logic
        self.table = table
        self.address = address
        self.format = format
        self.program = program
        self.wanted = bytearray(len(format.scratch))
        self.good = False
        self.is_disturbed = True  # the entry may not hold what was last written

    def run(self) -> None:
        logic, result = self.logic, self.format.scratch
        if self.own:
            logic.refresh(self.own)
        if logic.device.failsafe_causes & _NO_APP and self.safe_state:
            self.fail()  # what app.py wrote can no longer be trusted
            return
        if not (self.program.evaluate() and self.format.encode(self.program, result)):
            self.lose()
        elif result != self.wanted or self.is_disturbed or not self.good:
            self.write(result)
        self.is_disturbed = False
        if self.own and self.own.differs():  # not at once, since it may never stand still
            logic.call_after(self, AGAIN_MS)

    def fail(self) -> None:
        self.logic.call_after(self, AGAIN_MS)
        self.lose()

    def write(self, result: bytearray) -> None:
        self.good = self.is_disturbed = True  # the latter until it has gone through
        copy_bytes(self.wanted, 0, result, 0, len(result))
        try:
            self.table.store(self.address, self.format.count, self.wanted, 0, LOCAL)
        except ModbusException:  # outside the entry's limits
            self.lose()

    def announce(self) -> None:
        """Tell those that read the entry that it has turned good, or lost."""
        self.table.run(APPLY, self.address, self.format.count, STATUS)

    def lose(self) -> None:
        if self.good or self.is_disturbed:
            self.good = False
            if self.safe_state:
                self.table.store(self.address, self.format.count, self.safe_state.data, 0, SAFE)
            elif self.substitute:
                self.table.store(self.address, self.format.count, self.substitute, 0, STATUS)
            else:
                self.announce()
            self.is_disturbed = False

    # Its hooks.

    def quality(self, address: int, count: int, detail: None) -> "list[bool] | None":
        return None if self.good else _LOST

    def refuse(self, address: int, count: int, detail: None) -> None:
        if not self.good:
            raise ModbusException(DEVICE_FAILURE, "is lost")

    def written(self, address: int, count: int, writer: int) -> None:
        if self.logic.current is not self:
            self.is_disturbed = True
            self.logic.call_after(self, self.patience_ms)
