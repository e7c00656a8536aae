"""Whatever a device replies, a client's call gives a value of the right shape or a ModbusError."""

from collections.abc import Iterator
from typing import Any

from reference_server import real_model
from samples import REQUESTS, part, parts

from modbus import ModbusError, ReplyTimeout, TcpClient
from modbus.client.all_replies import check_reply
from modbus.server.server import Server

# The method, its arguments after the unit, its options, and the length of its result if known.
_CALLS: list[tuple[str, tuple[Any, ...], dict[str, Any], int | None]] = [
    ("read_coils", (0, 19), {}, 19),
    ("read_discrete_inputs", (0, 8), {}, 8),
    ("read_holding_registers", (40, 125), {}, 125),
    ("read_input_registers", (0, 2), {}, 2),
    ("write_coil", (0, 1), {}, None),
    ("write_register", (0, 1), {}, None),
    ("write_coils", (0, [1, 0]), {}, None),
    ("write_registers", (0, [1, 2]), {}, None),
    ("mask_write_register", (0, 1, 2), {}, None),
    ("write_and_read_registers", (0, [1], 0, 3), {}, 3),
    ("read_value", (0,), {"type": "float32", "order": "CDAB", "scale": 0.1, "count": 2}, 2),
    ("read_value", (0,), {"type": "int64", "scale": 0.001}, None),
    ("read_value", (0,), {"type": "string", "count": 4}, None),
    ("read_exception_status", (), {}, None),
    ("diagnostics", (0, 7), {}, None),
    ("diagnostics", (11,), {}, None),
    ("diagnostics", (99,), {}, None),
    ("read_event_counter", (), {}, 2),
    ("read_event_log", (), {}, 4),
    ("report_server_id", (), {}, None),
    ("read_file_record", (1, 0, 3), {}, 3),
    ("write_file_record", (1, 0, [1]), {}, None),
    ("read_fifo_queue", (0,), {}, None),
    ("read_identification", ("extended",), {}, None),
    ("read_identification", (1,), {}, 1),
    ("request", (b"\x41\1",), {}, None),
]


class _Scripted(TcpClient):
    """A client whose replies come from `reply_to`, and which never opens a socket."""

    reply_to: Any

    async def exchange(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        message = bytes((unit,)) + self.reply_to(pdu)
        return self.accept(unit, pdu, strict, bytearray(message), len(message))


def _call(index: int, reply_to: Any) -> None:
    name, arguments, options, length = _CALLS[index]
    client = _Scripted("127.0.0.1", retries=0)
    client.reply_to = reply_to
    try:
        getattr(client, name)(1, *arguments, **options).send(None)
    except StopIteration as done:
        assert length is None or len(done.value) == length
    except ModbusError as error:
        assert str(error)
    else:
        raise AssertionError("the call waits, though it has had its reply")


def _seeds() -> Iterator[bytes]:
    model = real_model()
    model.add_file(1, 200)
    model.identity[0x80] = "x" * 244
    server: Any = Server(model)
    replies: list[bytes] = []

    def serve(pdu: bytes) -> bytes:
        replies.append(server.exchange(b"\1" + pdu)[1:])  # type: ignore[index]
        return replies[-1]

    for index in range(len(_CALLS)):
        replies.clear()
        _call(index, serve)
        yield bytes((index,)) + b"".join(part(0, reply) for reply in replies)
    for request in REQUESTS:
        server = Server(model)
        yield b"\xff" + part(0, request) + part(0, serve(request))


def check(data: bytes) -> None:
    pdus = [pdu[:253] for _, pdu in parts(data[1:]) if pdu]

    def next_reply(request: bytes) -> bytes:
        if not pdus:
            raise ReplyTimeout("the script has no more replies")
        return pdus.pop(0)

    if data and data[0] < len(_CALLS):
        _call(data[0], next_reply)
    elif len(pdus) > 1:  # as in a gateway, where the request is a stranger's too
        try:
            check_reply(pdus[0], pdus[1])
        except ModbusError:
            return
        assert pdus[0][0] & 0x7F == pdus[1][0] & 0x7F


SEEDS = list(_seeds())
