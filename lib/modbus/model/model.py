"""Everything that one Modbus device holds."""

from ..core.errors import require_range
from .table import Activity, Table

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from .values import Value

TABLES = ("coils", "discrete_inputs", "holding_registers", "input_registers")


class DataModel:
    """The four tables, and what the other functions report. Any number of servers may share one.

    model = DataModel()
    model.coils.add(0, 16)
    model.add_value("setpoint", model.holding_registers, 200, type="float32", max=30)
    model["setpoint"] = 21.5
    """

    def __init__(self) -> None:
        self.activity = activity = Activity()
        self.coils = Table(True, True, activity)
        self.discrete_inputs = Table(True, False, activity)
        self.holding_registers = Table(False, True, activity)
        self.input_registers = Table(False, False, activity)
        self.identity: dict[str | int, str | bytes] = {}
        self.exception_status: int | Callable[[], int] = 0
        self.named_values: dict[str, Value] = {}
        self.file_tables: dict[int, Table] = {}
        self.own_handlers: dict[int, Any] = {}  # by function code: those of `set_function`
        self.writing_functions: tuple[int, ...] = (5, 6, 15, 16, 21, 22, 23)

    def add_value(self, name: str, table: Table, address: int, **options: "Any") -> None:
        """Name a range. Options: count, type, order, scale, value, min, max, allowed."""
        from .values import Value  # only for programs

        if name in self.named_values:
            raise ValueError(f"the name {name} is taken")
        self.named_values[name] = Value(table, address, **options)

    def __getitem__(self, name: str) -> "Any":
        return self.named_values[name].get()

    def __setitem__(self, name: str, value: "Any") -> None:
        self.named_values[name].set(value)

    def __contains__(self, name: str) -> bool:
        return name in self.named_values

    def add_file(self, number: int, count: int) -> Table:
        """Make a file of `count` records for functions 20 and 21. Its records are registers."""
        require_range("number", number, 1, 0xFFFF)
        require_range("count", count, 1, 10000)
        if number in self.file_tables:
            raise ValueError(f"file {number} exists")
        table = Table(False, True, self.activity)
        table.add(0, count)
        self.file_tables[number] = table
        return table

    def set_function(
        self, code: int, callback: "Callable[[int, bytes], Any]", writes: bool = True
    ) -> None:
        """Answer a function with `callback(unit, data) -> data`, both without the function code.

        A function that `writes` is refused by read-only servers and runs on broadcasts.
        """
        from .callbacks import as_handler  # only for programs

        require_range("code", code, 1, 127)
        self.own_handlers[code] = as_handler(callback)
        others = tuple(other for other in self.writing_functions if other != code)
        self.writing_functions = others + (code,) if writes else others
