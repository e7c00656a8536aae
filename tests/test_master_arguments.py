"""A bad argument is refused with its name, and nothing is sent or half applied."""

import asyncio

from checks import raises, raises_later
from modbus import DataModel, Gateway, PollTable
from modbus.client.client import Client


class _Recorder(Client):
    def __init__(self):
        super().__init__(True, 100, 0, 4)
        self.sent = []

    async def exchange(self, unit, pdu, strict, answered):
        self.sent.append(pdu)
        return b""


def test_bad_calls_send_nothing():
    client = _Recorder()

    async def call_all():
        for word, call, *arguments in (
            ("unit", client.read_coils, 256, 0),
            ("unit", client.read_coils, "1", 0),
            ("broadcast", client.read_coils, 0, 0),
            ("broadcast", client.request, 0, b"\x11"),
            ("address", client.read_coils, 1, -1),
            ("address", client.read_coils, 1, 65536),
            ("address", client.read_coils, 1, 1.0),
            ("count", client.read_coils, 1, 0, 2001),
            ("count", client.read_input_registers, 1, 0, 0),
            ("count", client.read_holding_registers, 1, 0, 126),
            ("count", client.read_holding_registers, 1, 65535, 2),
            ("bit", client.write_coil, 1, 0, 2),
            ("register", client.write_register, 1, 0, 65536),
            ("register", client.write_register, 1, 0, -1),
            ("count", client.write_registers, 1, 0, []),
            ("count", client.write_registers, 1, 0, [0] * 124),
            ("count", client.write_and_read_registers, 1, 0, [0] * 122, 0, 1),
            ("register", client.mask_write_register, 1, 0, 0, 65536),
            ("file", client.read_file_record, 1, 0, 0, 1),
            ("count", client.read_file_record, 1, 1, 9999, 2),
            ("table", client.read_value, 1, 0, "coils"),
            ("fit", client.write_value, 1, 0, 70000),
            ("what", client.read_identification, 1, "all"),
            ("PDU", client.request, 1, b""),
            ("PDU", client.request, 1, b"A" * 254),
            ("function", client.request, 1, b"\x83"),
        ):
            error = await raises_later(ValueError, call(*arguments))
            assert word in str(error), (word, error)

    asyncio.run(call_all())
    assert client.sent == [] and client.queue_depth == 0


def test_true_and_false_are_bits():
    client = _Recorder()
    asyncio.run(client.write_coil(0, 1, True))
    asyncio.run(client.write_coils(0, 1, [False, True]))
    assert client.sent == [b"\5\0\1\xff\0", b"\x0f\0\1\0\2\1\2"]


def test_a_bad_command_is_not_added():
    model = DataModel()
    model.holding_registers.add(0, 130)
    table = PollTable(_Recorder(), model)
    place = {"local": "holding_registers", "local_address": 0}
    sound = dict(place, read="holding_registers", address=0)
    for word, change in (
        ("map", {"count": 131}),
        ("local address", {"local_address": "0"}),
        ("not a table", {"local": "identity"}),
        ("bits", {"read": "coils"}),
        ("written", {"read": None, "write": "input_registers"}),
        ("trigger", {"trigger": "often"}),
        ("period_ms", {"period_ms": -1}),
        ("on_lost", {"on_lost": 65536}),
        ("function", {"function": 23, "with_write": None}),
        ("count", {"count": 126, "with_write": dict(place, address=0)}),
    ):
        error = raises(ValueError, lambda keys: table.add(**keys), dict(sound, **change))
        assert word in str(error), word
    assert table.commands == []
    command = table.add(**sound)
    table.remove(command)
    raises(ValueError, table.remove, command)


def test_a_bad_route_adds_no_unit():
    gateway, client = Gateway(), _Recorder()
    gateway.add_route([5], client)
    for units in ([], [4, 5], [4, 255], [4, "6"]):
        raises(ValueError, gateway.add_route, units, client)
    raises(ValueError, gateway.add_route, [3, 4], client, to_unit=255)
    gateway.add_route([3, 4], client, to_unit=254)
