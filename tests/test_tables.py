"""Sparse tables, mirrors and bit views."""

from checks import raises
from modbus import DataModel, ModbusException
from serving import Master, plain_model


def test_ranges_keep_their_values_whatever_the_order_of_adding():
    ranges = ((40, 3), (10, 9), (65535, 1), (0, 1), (19, 21), (50, 1), (1, 8), (9, 1))
    model = DataModel()
    for table, modulus in ((model.holding_registers, 65521), (model.coils, 2)):
        expected = {}
        for address, count in ranges:
            table.add(address, count)
            assert table.read(address, count) == [0] * count
            for each in range(address, address + count):
                table[each] = expected[each] = (each // 3 + 1) % modulus
        assert {address: table[address] for address in expected} == expected
        assert table.read(0, 43) == [expected[address] for address in range(43)]
        assert 50 in table and 43 not in table and 49 not in table and -1 not in table


def test_a_request_may_span_adjacent_ranges_but_not_a_gap():
    master = Master(DataModel())
    for address in (12, 10, 15):
        master.model.holding_registers.add(address, 2)
    master.expect("10 000b 0002 04 0001 0002", "10 000b 0002")
    master.expect("03 000a 0004", "03 08 0000 0001 0002 0000")
    for request in ("03 0009 0002", "03 000d 0002", "03 000d 0003", "03 0010 0002"):
        master.expect(request, "83 02")
    master.expect("04 000a 0001", "84 02")


def test_values_are_stored_at_wire_size():
    model = DataModel()
    model.holding_registers.add(60000, 1000)
    model.coils.add(0, 65536)
    model.coils[65535] = 1
    for table, size in ((model.holding_registers, 2000), (model.coils, 8192)):
        buffers = [each for each in table.__dict__.values() if isinstance(each, bytearray)]
        assert [len(each) for each in buffers] == [size]
    assert model.coils.read(65534, 2) == [0, 1]


def test_misuse_changes_nothing():
    model = DataModel()
    table = model.holding_registers
    table.add(10, 2)
    model.coils.add(0)
    for span in ((11, 1), (9, 2), (0, 100), (-1, 1), (65535, 2), (20, 0), ("20", 1)):
        raises(ValueError, table.add, *span)
    for values in ([1, 65536], [1, -1], [1, 1.5], [1, "2"], []):
        raises(ValueError, table.write, 10, values)
    raises(ValueError, model.coils.write, 0, [2])
    raises(IndexError, table.write, 11, [1, 1])
    raises(IndexError, table.read, 9)
    assert table.read(10, 2) == [0, 0] and 9 not in table and 20 not in table


def test_read_only_binds_masters_only():
    master = Master(DataModel())
    master.model.coils.add(0, 2, read_only=True)
    master.model.coils[1] = 1
    master.expect("05 0001 0000", "85 02")
    master.expect("01 0000 0002", "01 01 02")


def test_inputs_can_be_mirrored_for_masters_without_functions_2_and_4():
    master = Master(plain_model(10))
    model = master.model
    model.holding_registers.mirror(10, 2, model.input_registers, 4)
    model.coils.mirror(10, 3, model.discrete_inputs, 7)
    model.input_registers.write(4, [1, 2])
    model.discrete_inputs.write(7, [1, 0, 1])
    master.expect("03 0009 0003", "03 06 0000 0001 0002")
    master.expect("01 0009 0004", "01 01 0a")
    master.expect("10 0009 0002 04 0007 0007", "90 02")
    master.expect("05 000b ff00", "85 02")
    assert model.holding_registers.read(9, 2) == [0, 1]


def test_a_write_to_a_mirror_reaches_its_source():
    master = Master(plain_model(10))
    table = master.model.holding_registers
    table.mirror(10, 2, table, 2)
    table.mirror(20, 1, table, 11)
    master.expect("10 0009 0003 06 0001 0002 0003", "10 0009 0003")
    assert table.read(1, 4) == [0, 2, 3, 0] and table[20] == 3
    table[20] = 4
    assert table[3] == 4


def test_coils_as_the_bits_of_registers():
    master = Master(DataModel())
    registers, coils = master.model.holding_registers, master.model.coils
    registers.add(5, 2)
    coils.mirror(3, 20, registers, 5)
    registers.write(5, [0x8001, 0xF002])
    master.expect("01 0003 0014", "01 03 01 80 02")
    master.expect("01 0012 0003", "01 01 05")
    master.expect("0f 0011 0004 01 05", "0f 0011 0004")
    assert registers.read(5, 2) == [0x4001, 0xF001]
    master.expect("05 000b ff00", "05 000b ff00")
    assert registers[5] == 0x4101


def test_the_sources_limits_and_callbacks_hold_in_a_mirror():
    master = Master(DataModel())
    model = master.model
    registers = model.holding_registers
    model.add_value("mode", registers, 0, max=5)
    registers.add(1, read_only=True)
    model.coils.mirror(0, 32, registers, 0)
    seen = []

    async def written(address, values):
        seen.append((address, values))
        if values == [5]:
            raise ModbusException(6)

    registers.on_write(0, 1, written)
    registers.on_read(1, 1, lambda *span: seen.append(span))
    master.expect("05 0002 ff00", "05 0002 ff00")
    master.expect("05 0001 ff00", "85 03")
    master.expect("05 0000 ff00", "85 06")
    master.expect("05 0010 ff00", "85 02")
    raises(ValueError, model.coils.write, 3, [1])
    master.expect("01 0000 0011", "01 03 04 00 00")
    assert seen == [(0, [4]), (0, [5]), (1, 1)]


def test_a_bad_mirror_maps_nothing():
    model = plain_model(2)
    raises(ValueError, model.holding_registers.mirror, 10, 1, model.coils, 0)
    raises(IndexError, model.coils.mirror, 10, 33, model.holding_registers, 0)
    raises(ValueError, model.coils.mirror, 1, 2, model.discrete_inputs, 0)
    assert 10 not in model.coils and 10 not in model.holding_registers and 2 not in model.coils
