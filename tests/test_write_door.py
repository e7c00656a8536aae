"""Every write meets the same limits, and hooks act on what was stored."""

from checks import raises
from modbus import DataModel
from modbus.model.hooks import APPLY, SAFE, STEER
from modbus.model.reading import Reading
from serving import Master


def pin_on(table, address):
    levels = []
    table.add_hook(APPLY, address, 1, lambda *access: levels.append(table.peek(address)))
    return levels


def test_a_pin_follows_the_table_when_a_request_names_it_twice():
    for source, mirror in ((0, 1), (1, 0)):
        for bits in range(4):
            model = DataModel()
            model.coils.add(source)
            model.coils.mirror(mirror, 1, model.coils, source)
            levels = pin_on(model.coils, source)
            Master(model).expect(f"0f 0000 0002 01 0{bits}", "0f 0000 0002")
            assert model.coils.read(0, 2) == [levels[-1]] * 2
            assert len(set(levels)) == 1, "the pin did not flick on the way"


def test_a_limit_is_not_passed_in_halves_through_two_mirrors():
    model = DataModel()
    table = model.holding_registers
    model.add_value("total", table, 0, type="uint32", allowed=[0, 1, 0x10000], value=0)
    table.mirror(10, 1, table, 0)
    table.mirror(11, 1, table, 1)
    master = Master(model)
    master.expect("10 000a 0002 04 0001 0001", "90 03")
    assert model["total"] == 0 and table.read(10, 2) == [0, 0]
    master.expect("10 000a 0002 04 0000 0001", "10 000a 0002")
    master.expect("10 000a 0002 04 0001 0000", "10 000a 0002")
    assert model["total"] == 0x10000


def test_two_bit_mirrors_of_one_register_both_count():
    model = DataModel()
    model.holding_registers.add(0)
    model.coils.mirror(0, 2, model.holding_registers, 0)
    model.coils.mirror(2, 1, model.holding_registers, 0)
    Master(model).expect("0f 0000 0003 01 06", "0f 0000 0003")
    assert model.holding_registers[0] == 3


def test_whatever_a_master_stores_is_stamped_though_the_request_then_fails():
    def fail(address, count):
        raise ValueError

    for limits in ({}, {"max": 9}):
        model = DataModel()
        model.add_value("duty", model.holding_registers, 0, **limits)
        model.holding_registers.on_read(0, 1, fail)
        model["duty"] = 1
        assert model.activity.written_ms == -1
        Master(model).expect("17 0000 0001 0000 0001 02 0007", "97 04")
        assert model["duty"] == 7 and model.activity.written_ms >= 0


def test_a_failing_hook_does_not_keep_a_value_from_the_other_pins():
    model = DataModel()
    model.coils.add(0, 2)
    model.coils.add_hook(APPLY, 0, 1, lambda *access: 1 // 0)
    levels = pin_on(model.coils, 1)
    Master(model).expect("0f 0000 0002 01 03", "8f 04")
    assert levels == [1]


def test_a_pin_gets_what_steering_left_and_no_limit_refuses_a_safe_state():
    model = DataModel()
    table = model.holding_registers
    model.add_value("speed", table, 0, min=5, value=5)
    table.add_hook(STEER, 0, 1, lambda *access: table.put(0, 1, bytes((0, min(table.peek(0), 8)))))
    levels = pin_on(table, 0)
    model["speed"] = 20
    raises(ValueError, table.write, 0, [0])
    table.store(0, 1, b"\0\0", 0, SAFE)
    assert levels == [8, 0]


def test_a_lost_reading_is_refused_or_replaced_in_its_mirrors_too():
    model = DataModel()
    table = model.input_registers
    model.add_value("volts", table, 0, type="int16", scale=0.1)
    model.add_value("watts", table, 1, max=100)
    model.holding_registers.mirror(0, 2, table, 0)
    volts = Reading(model.named_values["volts"], "refuse")
    watts = Reading(model.named_values["watts"], 7)
    master = Master(model)
    master.expect("03 0000 0002", "83 04")
    master.expect("04 0001 0001", "04 02 0007")
    volts.update(23)
    watts.update(100)
    master.expect("03 0000 0002", "03 04 00e6 0064")
    assert not model.holding_registers.is_lost(0, 2)
    volts.update(4000)
    watts.update(101)
    master.expect("04 0000 0001", "84 04")
    assert model.holding_registers.is_lost(1) and model["watts"] == 7
