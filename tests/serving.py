"""What the server's tests share. Messages are written in hexadecimal."""

import asyncio

from modbus import DataModel
from modbus.server.server import Server


def octets(text):
    return bytes.fromhex(text.replace(" ", ""))


def rtu(text):
    """A frame with a CRC that owes nothing to our own code."""
    data = octets(text) if isinstance(text, str) else text
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + bytes((crc & 0xFF, crc >> 8))


def plain_model(count=200):
    model = DataModel()
    for table in (
        model.coils,
        model.discrete_inputs,
        model.holding_registers,
        model.input_registers,
    ):
        table.add(0, count)
    return model


class Master:
    """Asks a server that has no I/O. `errors` holds what the server reported."""

    def __init__(self, model=None, **options):
        self.model = model or plain_model()
        self.server = Server(self.model, **options)
        self.errors = []
        self.server.on_error = self.errors.append

    def ask(self, pdu, unit=1):
        reply = self.server.exchange(bytes((unit,)) + octets(pdu))
        if not isinstance(reply, bytes):
            reply = asyncio.run(reply)
        assert not reply or reply[0] == unit
        return reply[1:]

    def expect(self, pdu, expected, unit=1):
        reply = self.ask(pdu, unit)
        assert reply == octets(expected), f"{pdu[:60]} got {reply.hex()}, not {expected[:60]}"
