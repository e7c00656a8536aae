"""For masters that read across addresses which the map does not have."""

from ..core.errors import ILLEGAL_ADDRESS, ModbusException
from ..core.loops import copy_bits
from ..model.model import TABLES
from .functions.combined import write_and_read
from .functions.data import HANDLERS

if False:  # for the type checker
    from typing import Any

    from ..core.types import Buffer
    from ..model.model import DataModel
    from ..model.table import Table


class _FilledTable:
    """A table as masters read it. The gaps take no RAM, however wide they are."""

    def __init__(self, table: "Table") -> None:
        self._table = table

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._table, name)

    def covers(self, address: int, count: int) -> bool:
        ranges = self._table.ranges
        return bool(ranges) and ranges[0] <= address and address + count - 1 <= ranges[-2]

    def fetch(self, address: int, count: int, into: "Buffer", at: int) -> int:
        table, ranges = self._table, self._table.ranges
        if table.covers(address, count):
            return table.fetch(address, count, into, at)
        if not self.covers(address, count):
            raise ModbusException(ILLEGAL_ADDRESS)
        size = table.byte_count(count)
        into[at : at + size] = bytes(size)
        for index in range(0, len(ranges), 3):
            if ranges[index] >= address + count:
                break
            if ranges[index + 1] >= address:
                first = max(address, ranges[index])
                length = min(address + count, ranges[index + 1] + 1) - first
                if table.bits:
                    part = table.read_bytes(first, length)
                    copy_bits(into, at * 8 + first - address, part, 0, length)
                else:
                    table.fetch(first, length, into, at + (first - address) * 2)
        return size


class _FilledModel:
    def __init__(self, model: "DataModel") -> None:
        for name in TABLES:
            setattr(self, name, _FilledTable(getattr(model, name)))

    def answer(self, server: "Any", model: "Any", request: "Any", size: int, reply: "Any") -> "Any":
        handler: Any = write_and_read if request[1] == 23 else HANDLERS[request[1]]
        return handler(server, self, request, size, reply)


def fill_gaps(model: "DataModel") -> None:
    """Masters read zeros between a table's ranges. They still cannot write there.

    modbus.fill_gaps(model)
    """
    answer = _FilledModel(model).answer
    for function in (1, 2, 3, 4, 23):
        model.own_handlers.setdefault(function, answer)
