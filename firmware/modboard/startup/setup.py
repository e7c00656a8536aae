"""What each feature's `start` is given: the plan, and the map that is made from it."""

from modbus.model.model import TABLES, DataModel

from .. import ports
from .plan import Plan, size_of

if False:  # for the type checker
    from typing import Any

    from modbus.model.values import Value


class Setup(Plan):
    """It goes when the device has started, so a feature keeps only what it takes from it.

    A feature of one module cannot import `machine`, since the PC checks with it. It is here.
    """

    def __init__(self, plan: Plan, machine: "Any" = None) -> None:
        self.machine = machine
        self.model = model = DataModel()
        self.values: dict[int, Value] = {}  # see features/values.py
        tables = {name: getattr(model, name) for name in TABLES}
        super().__init__(plan.config, plan.board, plan.features, tables)
        for name, table in tables.items():
            table.reserve(sum([size_of(keys) for keys in self.config[name] if keys]))
            for entry in self.by_address(name):
                if "mirror" not in entry:
                    table.add(entry.address, entry.size)
                if entry.get("read_only"):
                    table.lock(entry.address, entry.size)

    def output_pin(self, pin: "Any", level: int) -> "Any":
        """The drivers set the level before the direction, so there is no glitch."""
        Pin = self.machine.Pin
        return Pin(ports.load(self.board["port"]).pin_id(pin), Pin.OUT, value=level)

    def input_pin(self, pin: "Any", pull: "str | None") -> "Any":
        Pin = self.machine.Pin
        resistor = Pin.PULL_UP if pull == "up" else Pin.PULL_DOWN if pull == "down" else None
        return Pin(ports.load(self.board["port"]).pin_id(pin), Pin.IN, resistor)
