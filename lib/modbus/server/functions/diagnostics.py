"""Functions 7, 8, 11 and 12: what a server says about itself and its line."""

from ...core.errors import ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusException
from ...core.loops import copy_bytes

if False:  # for the type checker
    from typing import Any

    from ...core.types import Buffer
    from ...model.model import DataModel
    from ..server import Server

_ECHO, _RESTART, _REGISTER, _DELIMITER, _LISTEN_ONLY = range(5)
_CLEAR, _CLEAR_OVERRUNS = 10, 20
_COUNTERS = {
    11: "messages",
    12: "checksum_errors",
    13: "exceptions",
    14: "requests",
    15: "unanswered",
    16: "negative_acknowledges",
    17: "busy",
    18: "overruns",
}
_RESTART_EVENT, _LISTEN_ONLY_EVENT = 0x00, 0x04


def put_word(reply: "Buffer", at: int, value: int) -> None:
    reply[at] = value >> 8 & 0xFF
    reply[at + 1] = value & 0xFF


def require(condition: object) -> None:
    if not condition:
        raise ModbusException(ILLEGAL_VALUE)


def _exception_status(
    server: "Server", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    require(size == 2)
    status = model.exception_status
    reply[2] = (status() if callable(status) else status) & 0xFF
    return 3


def _diagnose(
    server: "Server", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    server.count_now(model, request, size)
    require(size >= 4)
    code = request[2] << 8 | request[3]
    copy_bytes(reply, 2, request, 2, size - 2)
    if code == _ECHO:
        return size
    known = code <= _LISTEN_ONLY or _CLEAR <= code <= 18 or code == _CLEAR_OVERRUNS
    if not known or (code == _DELIMITER and not server.ascii_framer):
        raise ModbusException(ILLEGAL_FUNCTION)
    require(size == 6 and request[5] == 0)
    argument = request[4]
    if code == _RESTART:
        require(argument in (0, 0xFF))
        return _restart(server, argument)
    if code == _DELIMITER:
        # With one of these, no frame could be told from the next, not even the one to undo it.
        require(argument not in list(b":\r0123456789ABCDEFabcdef"))
        server.ascii_framer.delimiter = bytes((argument,))
        return size
    require(argument == 0)
    if code == _LISTEN_ONLY:
        server.listen_only = True
        server.log_event(_LISTEN_ONLY_EVENT)
        return 0
    if code == _CLEAR:
        server.counters.clear()
    elif code == _CLEAR_OVERRUNS:
        server.counters.overruns = 0
    elif code != _REGISTER:  # no bit of the diagnostic register is defined, so it stays 0
        put_word(reply, 4, getattr(server.counters, _COUNTERS[code]))
    return size


def _restart(server: "Server", clear_log: int) -> int:
    was_listening = server.listen_only
    server.listen_only = False
    server.counters.clear()
    if server.ascii_framer:
        server.ascii_framer.delimiter = b"\n"
    if clear_log:
        server.event_total = 0
    server.log_event(_RESTART_EVENT)
    return 0 if was_listening else 6


def _event_counter(
    server: "Server", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    require(size == 2)
    put_word(reply, 2, 0)  # never busy with an earlier command
    put_word(reply, 4, server.counters.completed)
    return 6


def _event_log(
    server: "Server", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    server.count_now(model, request, size)
    require(size == 2)
    total = server.event_total
    count = min(total, 64)
    reply[2] = 6 + count
    put_word(reply, 3, 0)
    put_word(reply, 5, server.counters.completed)
    put_word(reply, 7, server.counters.messages)
    for age in range(count):
        reply[9 + age] = server.events[(total - 1 - age) & 63]
    return 9 + count


HANDLERS: "dict[int, Any]" = {
    7: _exception_status,
    8: _diagnose,
    11: _event_counter,
    12: _event_log,
}
