"""Functions 1-6, 15 and 16: reading and writing the four tables.

A handler takes a message (unit, function, data) and writes the reply's data from index 2 on. It
checks in the specification's order, quantity, address, value, before it acts. Unless it refuses or
meets a callback, a limit or a mirror, it allocates nothing.
"""

from ...core.errors import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusException
from ...core.loops import copy_bytes
from ...model.hooks import LOCK, MASTER, ON_READ, ON_WRITE

if False:  # for the type checker
    from typing import Any

    from ...core.types import Buffer, Later, Outcome
    from ...model.model import DataModel
    from ...model.table import Table


def require_mapped(table: "Table", address: int, count: int) -> None:
    if not table.covers(address, count):
        raise ModbusException(ILLEGAL_ADDRESS)


def later(pending: "list[Later]", *step: "Any") -> "Later":
    from ...model.callbacks import after  # only for programs

    return after(pending, *step)


def read_range(
    table: "Table", address: int, count: int, reply: "Buffer", called: bool
) -> "Outcome":
    require_mapped(table, address, count)
    pending = None if called else table.run(ON_READ, address, count)
    if pending:
        return later(pending, read_range, table, address, count, reply, True)
    reply[2] = size = table.fetch(address, count, reply, 3)
    return size + 3


def ask_callbacks(
    table: "Table", address: int, count: int, data: "Buffer", offset: int
) -> "list[Later] | None":
    """They hear only of a write that the locks and limits allow."""
    require_mapped(table, address, count)
    table.run(LOCK, address, count)
    if not table.has_hook(ON_WRITE, address, count):
        return None
    table.prepare(address, count, data, offset, MASTER).rehearse()
    return table.run(ON_WRITE, address, count, data[offset : offset + table.byte_count(count)])


def write_range(
    table: "Table", address: int, count: int, data: "Buffer", offset: int, size: int, called: bool
) -> "Outcome":
    if table.kinds & (LOCK | ON_WRITE) and not called:
        pending = ask_callbacks(table, address, count, data, offset)
        if pending:
            return later(pending, write_range, table, address, count, data, offset, size, True)
    table.store(address, count, data, offset, MASTER)
    return size


def read(server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer") -> "Any":
    function = request[1]
    if function > 2:
        table = model.holding_registers if function == 3 else model.input_registers
    else:
        table = model.coils if function == 1 else model.discrete_inputs
    count = request[4] << 8 | request[5]
    if size != 6 or not 0 < count <= (125 if function > 2 else 2000):
        raise ModbusException(ILLEGAL_VALUE)
    address = request[2] << 8 | request[3]
    if table.kinds & ON_READ:
        return read_range(table, address, count, reply, False)
    reply[2] = size = table.fetch(address, count, reply, 3)
    return size + 3


def write_one(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    coil = request[1] == 5
    if size != 6 or (coil and (request[5] or 0 < request[4] < 0xFF)):
        raise ModbusException(ILLEGAL_VALUE)
    copy_bytes(reply, 2, request, 2, 4)
    table = model.coils if coil else model.holding_registers
    return write_range(table, request[2] << 8 | request[3], 1, request, 4, 6, False)


def write_many(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    count = request[4] << 8 | request[5]
    if request[1] == 15:
        table, limit, byte_count = model.coils, 1968, (count + 7) >> 3
    else:
        table, limit, byte_count = model.holding_registers, 123, count * 2
    if not 0 < count <= limit or request[6] != byte_count or size != 7 + byte_count:
        raise ModbusException(ILLEGAL_VALUE)
    copy_bytes(reply, 2, request, 2, 4)
    return write_range(table, request[2] << 8 | request[3], count, request, 7, 6, False)


HANDLERS: "dict[int, Any]" = {
    1: read,
    2: read,
    3: read,
    4: read,
    5: write_one,
    6: write_one,
    15: write_many,
    16: write_many,
}
