"""Functions 20, 21 and 24: file records and FIFO queues."""

from ...core.errors import ILLEGAL_ADDRESS, ModbusException
from ...core.loops import copy_bytes
from ...model.hooks import LOCK, MASTER, ON_READ, ON_WRITE
from ...model.write import Write
from .data import later, require_mapped
from .diagnostics import put_word, require

if False:  # for the type checker
    from typing import Any

    from ...core.types import Buffer, Later, Outcome
    from ...model.model import DataModel
    from ...model.table import Table

    # The file, its first record, the number of records, and where their data is in the request.
    Group = tuple[Table, int, int, int]

_REFERENCE_TYPE = 6
_LONGEST_QUEUE = 31


def _groups(model: "DataModel", request: "Buffer", size: int, with_data: bool) -> "list[Group]":
    """Check every group's length, then every group's address."""
    require(size >= 10 and request[2] == size - 3)
    starts = []
    at = reply_size = 3
    while at < size:
        require(at + 7 <= size)
        count = request[at + 5] << 8 | request[at + 6]
        require(count)
        starts.append((at, count))
        at += 7 + (count * 2 if with_data else 0)
        reply_size += 2 + count * 2
    require(at == size and reply_size <= 254)
    groups = []
    for at, count in starts:
        table = model.file_tables.get(request[at + 1] << 8 | request[at + 2])
        if table is None or request[at] != _REFERENCE_TYPE:
            raise ModbusException(ILLEGAL_ADDRESS)
        record = request[at + 3] << 8 | request[at + 4]
        require_mapped(table, record, count)
        groups.append((table, record, count, at + 7))
    return groups


def _run(groups: "list[Group]", kind: int, data: "Buffer | None") -> "list[Later]":
    pending = []
    for table, record, count, offset in groups:
        pending += table.run(kind, record, count, data and data[offset : offset + count * 2]) or []
    return pending


def _then(pending: "list[Later] | None", step: "Any", *arguments: "Any") -> "Outcome":
    return later(pending, step, *arguments) if pending else step(*arguments)


def _read_file(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    groups = _groups(model, request, size, False)
    return _then(_run(groups, ON_READ, None), _fetch_records, groups, reply)


def _fetch_records(groups: "list[Group]", reply: "Buffer") -> int:
    size = 3
    for table, record, count, _ in groups:
        reply[size] = 1 + count * 2
        reply[size + 1] = _REFERENCE_TYPE
        size += 2 + table.fetch(record, count, reply, size + 2)
    reply[2] = size - 3
    return size


def _write_file(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    groups = _groups(model, request, size, True)
    write = Write(MASTER)
    for table, record, count, offset in groups:
        table.run(LOCK, record, count)
        write.add(table, record, count, request, offset)
    write.rehearse()
    copy_bytes(reply, 2, request, 2, size - 2)
    return _then(_run(groups, ON_WRITE, request), _commit, write, size)


def _commit(write: Write, size: int) -> int:
    write.commit()
    return size


def _read_queue(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> "Outcome":
    """A queue is a holding register with its length, followed by its values."""
    require(size == 4)
    table = model.holding_registers
    address = request[2] << 8 | request[3]
    require_mapped(table, address, 1)
    return _then(table.run(ON_READ, address, 1), _open_queue, table, address, reply)


def _open_queue(table: "Table", address: int, reply: "Buffer") -> "Outcome":
    """Only now is it known which values are read, and so whose callbacks have a say."""
    count = table[address]
    require(count <= _LONGEST_QUEUE)
    require_mapped(table, address, 1 + count)
    pending = table.run(ON_READ, address + 1, count) if count else None
    return _then(pending, _fetch_queue, table, address, count, reply)


def _fetch_queue(table: "Table", address: int, count: int, reply: "Buffer") -> int:
    size = table.fetch(address, 1 + count, reply, 4)
    put_word(reply, 2, size)
    put_word(reply, 4, count)  # a callback may have changed the register since
    return 4 + size


HANDLERS: "dict[int, Any]" = {20: _read_file, 21: _write_file, 24: _read_queue}
