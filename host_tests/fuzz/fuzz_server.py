"""The server never fails, matches the reference, and sends only what a strict client accepts."""

from reference_server import FUNCTIONS, Reference, real_model
from samples import REQUESTS, part, parts

from modbus.client.all_replies import check_reply
from modbus.server.server import Server

_READ_ONLY, _OFF_THE_BUS = 4, 8
SEEDS = [part(flags, request) for flags in (0, 2, _READ_ONLY) for request in REQUESTS]

_model = real_model()
_model.add_file(1, 200)
_model.identity.update({"product_name": "n" * 240, 0x80: "x" * 244, 0xFF: ""})
_tables = [_model.coils, _model.holding_registers, _model.file_tables[1]]
_start = [bytes(table._data) for table in _tables]


def _fail(error: Exception) -> None:
    raise AssertionError("the server failed") from error


def check(data: bytes) -> None:
    for table, start in zip(_tables, _start, strict=True):
        table._data[:] = start
    reference = Reference()
    bus = not (data and data[0] & _OFF_THE_BUS)
    server = Server(_model, bus=bus)
    server.on_error = _fail
    for flags, pdu in parts(data):
        if not 1 <= len(pdu) <= 253:
            continue
        unit = (1, 1, 0, 9)[flags & 3]
        server.read_only = bool(flags & _READ_ONLY)
        listening = server.listen_only
        before = [bytes(table._data) for table in _tables[1:]]
        reply = server.exchange(bytes((unit,)) + pdu)
        assert isinstance(reply, bytes) and len(reply) <= 254
        if reply:
            assert reply[0] == unit and not listening and (unit == 1 or not bus)
            check_reply(pdu, reply[1:])
        if server.read_only or listening or (reply and reply[1] & 0x80):
            assert before == [bytes(table._data) for table in _tables[1:]]
        if pdu[0] in FUNCTIONS and not listening and not (server.read_only and pdu[0] > 4):
            if unit == 1:
                assert reply[1:] == reference.answer(pdu)
            elif bus and unit == 0 and pdu[0] != 23:
                reference.answer(pdu)
