"""The framer and the common handlers work with MicroPython's heap locked."""

from modbus.framing.rtu import RtuFramer
from modbus.server.server import Server
from serving import plain_model, rtu

try:
    from micropython import heap_lock, heap_unlock
except ImportError:  # CPython checks only the replies
    heap_lock = heap_unlock = int


def test_requests_are_framed_answered_and_counted():
    Server(plain_model()).exchange(b"\x01\x17")  # function 23 loads on its first use
    server = Server(plain_model())
    framer = RtuFramer(server.counters, server.served)
    for request, expected in (
        ("01 05 0003 ff00", "01 05 0003 ff00"),
        ("01 0f 0004 0009 02 ff01", "01 0f 0004 0009"),
        ("01 01 0001 0010", "01 01 02 fc0f"),
        ("01 02 0000 0001", "01 02 01 00"),
        ("01 06 0000 1234", "01 06 0000 1234"),
        ("01 10 0001 0001 02 5678", "01 10 0001 0001"),
        ("01 03 0000 0002", "01 03 04 12345678"),
        ("01 04 0000 0001", "01 04 02 0000"),
        ("01 17 0001 0002 0002 0001 02 9abc", "01 17 04 56789abc"),
    ):
        frame = rtu(request)
        framer.space()[: len(frame)] = frame
        framer.length = len(frame)
        heap_lock()
        try:
            size = framer.next_message()
            reply_size = server.answer(framer.message, size, framer.outgoing)
            wire_size = framer.seal(reply_size)
            server.record(framer.message, size, framer.outgoing, reply_size)
        finally:
            heap_unlock()
        assert framer.wire[:wire_size] == rtu(expected)
