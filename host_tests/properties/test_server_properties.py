import struct

from hypothesis import given, settings
from hypothesis import strategies as st
from reference_server import FUNCTIONS, Reference, real_model

from modbus import DataModel
from modbus.server.server import Server

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
addresses = st.integers(0, 45) | st.integers(2030, 2085) | st.integers(65525, 65535)
counts = st.integers(0, 20) | st.sampled_from(
    [121, 122, 123, 124, 125, 126, 1968, 1969, 2000, 2001]
)
words = st.sampled_from([0, 0xFF00, 1000, 1001]) | st.integers(0, 65535)


@st.composite
def requests(draw):
    function = draw(st.sampled_from(FUNCTIONS + (9, 65)))
    second = words if function in (5, 6, 22) else counts
    pdu = struct.pack(">BHH", function, draw(addresses), draw(second))
    if function == 22:
        pdu += struct.pack(">H", draw(words))
    if function == 23:
        pdu += struct.pack(">HH", draw(addresses), draw(counts))
    if function in (15, 16, 23):
        count = int.from_bytes(pdu[-2:], "big")
        size = ((count + 7) // 8 if function == 15 else count * 2) % 256
        pdu += bytes([size]) + (draw(st.binary(min_size=1, max_size=5)) * size)[:size]
    return draw(st.sampled_from([pdu] * 8 + [pdu[:-1], pdu + b"\0"]))[:253]


@seeded
@given(st.lists(st.tuples(st.sampled_from([1, 1, 1, 0, 2]), requests()), min_size=5, max_size=25))
def test_the_server_agrees_with_the_reference(messages):
    model, reference = real_model(), Reference()
    server = Server(model)
    for unit, pdu in messages:
        reply = server.exchange(bytes([unit]) + pdu)
        if unit == 1:
            assert reply == b"\1" + reference.answer(pdu)
        else:
            assert reply == b""
            if unit == 0 and pdu[0] != 23:
                reference.answer(pdu)
    assert reference.agrees_with(model)


@seeded
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 90), st.integers(1, 20)), max_size=20))
def test_a_table_agrees_with_a_dict_whatever_is_added(bits, ranges):
    table, expected = DataModel().coils if bits else DataModel().input_registers, {}
    for first, count in ranges:
        span = range(first, first + count)
        try:
            table.add(first, count)
        except ValueError:
            assert expected.keys() & span
            continue
        assert not expected.keys() & span and table.read(first, count) == [0] * count
        expected.update({address: (address // 3 + 1) % (2 if bits else 99) for address in span})
        table.write(first, [expected[address] for address in span])
    assert {address: table[address] for address in range(120) if address in table} == expected
