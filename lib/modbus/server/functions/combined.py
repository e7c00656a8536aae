"""Functions 22 and 23, which read and write holding registers in one request."""

from ...core.errors import ILLEGAL_VALUE, ModbusException
from ...core.loops import copy_bytes
from ...model.hooks import LOCK
from .data import ask_callbacks, later, read_range, require_mapped, write_range

if False:  # for the type checker
    from typing import Any

    from ...core.types import Buffer, Outcome
    from ...model.model import DataModel


def mask_write(
    server: "Any", model: "DataModel", request: "Any", size: int, reply: "Any", called: bool = False
) -> "Outcome":
    if size != 8:
        raise ModbusException(ILLEGAL_VALUE)
    table = model.holding_registers
    address = request[2] << 8 | request[3]
    copy_bytes(reply, 2, request, 2, 6)
    # The new value is worked out in the reply buffer, just past the reply.
    table.fetch(address, 1, reply, 8)
    table.run(LOCK, address, 1, True)
    for index in range(2):
        keep = request[4 + index]
        reply[8 + index] = reply[8 + index] & keep | request[6 + index] & ~keep
    pending = None if called else ask_callbacks(table, address, 1, reply, 8)
    if pending:  # then start over, or a write that came meanwhile would be undone
        return later(pending, mask_write, server, model, request, size, reply, True)
    return write_range(table, address, 1, reply, 8, 8, True)


def write_and_read(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    table = model.holding_registers
    address = request[2] << 8 | request[3]
    count = request[4] << 8 | request[5]
    write_count = request[8] << 8 | request[9]
    if (
        not (0 < count <= 125 and 0 < write_count <= 121)
        or request[10] != write_count * 2
        or size != 11 + write_count * 2
    ):
        raise ModbusException(ILLEGAL_VALUE)
    require_mapped(table, address, count)  # a bad read must not leave the write done
    written = write_range(table, request[6] << 8 | request[7], write_count, request, 11, 0, False)
    if written:
        return later([written], read_range, table, address, count, reply, False)
    return read_range(table, address, count, reply, False)


HANDLERS: "dict[int, Any]" = {22: mask_write, 23: write_and_read}
