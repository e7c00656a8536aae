"""What a configuration means, and each kind of mistake in one."""

from configurations import ON_A_BOARD, accepted, check, check_bytes, model_of, refused, says
from modboard.config.problems import suggestion


def registers(entry):
    return "'holding_registers': [{'address': 0, " + entry + "}]"


def test_a_board_alone_is_complete():
    plan = check_bytes(b'{"board": "Small"}')
    assert not plan.problems
    assert plan.config["unit"] == 1 and plan.config["coils"][0]["pin"] == 25


def test_objects_merge_and_lists_replace():
    plan = accepted("'serial': {'rs485': {'baud': 9600, 'de': null}}, 'coils': [{'address': 7}]")
    assert plan.config["serial"] == {"rs485": {"uart": 0, "tx": 0, "rx": 1, "baud": 9600}}
    assert 7 in model_of(plan).coils and 0 not in model_of(plan).coils
    plan = accepted("'serial': {'field': {'uart': 1, 'de': null}}")
    assert plan.config["serial"]["field"] == {"uart": 1, "tx": 4, "rx": 5}


def test_unused_defaults_give_up_their_pins():
    plan = accepted("'servers': [], 'coils': [{'address': 0, 'pin': 2}, {'address': 1, 'pin': 3}]")
    assert plan.config["serial"] == {} and 0 not in model_of(plan).discrete_inputs
    assert "discrete_inputs[0] is left out" in plan.notes[0]


def test_the_board_and_the_version():
    says(check_bytes(b"{}"), "board: is missing")
    says(check_bytes(b'{"board": "smal"}'), 'did you mean "small"')
    says(check_bytes(b'{"board": "../small"}'), "no board file")
    refused("'version': 2, 'novelty': 1", "needs a newer modboard")


def test_an_unknown_key_gets_a_suggestion():
    refused("'coil': []", "coil: unknown key", 'did you mean "coils"')
    refused("'serial': {'rs485': {'baudrate': 9600}}", "serial.rs485.baudrate", '"baud"')
    refused("'Unit': 2", 'did you mean "unit"')
    refused(registers("'type': 'float'"), "holding_registers[0].type", '"float32"')
    accepted("'$schema': 'x', 'coils': [{'address': 0, 'comment': 'any'}]")


def test_an_overlap_names_both_entries():
    keys = registers("'name': 'wide', 'type': 'float32'}, {'address': 1, 'name': 'next'")
    refused(keys, 'holding_registers[1]: ("next"', 'holding_registers[0] ("wide", addresses 0 to 1')
    refused("'input_registers': [{'address': 13}, {'address': 0, 'status': true}]", "0 to 13")
    refused("'coils': [{'address': 65535, 'count': 2}]", "past the last address")
    accepted("'coils': [{'address': 0, 'count': 65536}]")


def test_pins():
    twice = "'coils': [{'address': 0, 'pin': 25}, {'address': 1, 'pin': 'led'}]"
    refused(twice, "coils[1].pin", "used twice: coils[0].pin")
    refused("'coils': [{'address': 0, 'pin': 2}]", "serial.rs485.de has it, by the board's default")
    refused("'leds': {'run': {'pin': 'LED'}}", "leds.run.pin has it", 'your own "coils"')
    refused("'coils': [{'address': 0, 'pin': 23}]", "reserved for the radio")
    refused("'coils': [{'address': 0, 'pin': 'LDE'}]", "does not exist", '"LED"')
    refused("'input_registers': [{'address': 0, 'adc': 6}]", "has no ADC; these have: 26")
    refused(registers("'pwm': 6}, {'address': 1, 'pwm': 22"), "shares its PWM channel")
    refused(registers("'pwm': 6}, {'address': 1, 'pwm': 7, 'frequency_hz': 50"), "PWM frequency")


def test_lines():
    refused("'serial': {'rs485': {'tx': 4}}", "serial.rs485.tx", "UART 0 cannot use pin 4", "0, 12")
    refused("'serial': {'field': {'uart': 2}}", "UART 2 is not free")
    refused("'serial': {'second': {'uart': 0, 'tx': 12, 'rx': 13}}", "UART 0 is used twice")
    refused("'serial': {'rs485': {'data_bits': 7}}", "RTU needs 8")
    refused("'servers': [{'transport': 'rtu', 'line': 'rs458'}]", 'did you mean "rs485"')
    refused("'servers': [{'transport': 'rtu'}, {'transport': 'ascii'}]", "servers[0] has the line")
    refused("'servers': [{'transport': 'rtu', 'port': 502}]", "does not apply")


def test_the_network():
    refused("'servers': [{'transport': 'tcp'}, {'transport': 'rtu-over-tcp'}]", "502 is used twice")
    accepted("'servers': [{'transport': 'tcp'}, {'transport': 'udp'}]")
    refused("'network': {'password': 'x'}", "network.ssid: is missing")
    refused("'network': {'type': 'ethernet'}", "has no ethernet")
    refused("'network': {'ssid': 'x', 'dhcp': false}", "network.address")
    refused("'network': {'ssid': 'x', 'address': '192.0.2.7'}", "192.0.2.7/24")
    refused("'network': {'ssid': 'x', 'hostname': 'a b'}", "network.hostname")
    refused("'network': {'ssid': 'x', 'mac': '02:00'}", "network.mac")
    refused("'network': {'ssid': 'x', 'country': '49'}", "network.country")


def test_values_must_fit_their_type_and_limits():
    refused(registers("'value': 65536"), "holding_registers[0].value", "does not fit")
    refused(registers("'value': 9, 'max': 8"), ".value", "outside the limits")
    refused(registers("'failsafe': 9, 'max': 8"), ".failsafe", "outside the limits")
    refused(registers("'failsafe': 'on'"), ".failsafe", "or a number")
    refused(registers("'min': 9, 'max': 8"), "min is above max")
    refused(registers("'allowed': []"), ".allowed: is empty")
    refused(registers("'scale': 0"), "scale must be above zero")
    refused(registers("'scale': 1e-30, 'min': 'x'"), ".min")
    refused(registers("'count': 2, 'value': [1]"), "expected 2 values")
    refused(registers("'type': 'string', 'value': 'abc'"), "3 bytes")
    refused(registers("'count': 4096, 'persist': true"), "the limit is 8192")
    plan = accepted(registers("'type': 'float32', 'order': 'cdab', 'value': '123456'"))
    assert model_of(plan).holding_registers.read(0, 2) == [0x2000, 0x47F1]


def test_keys_that_do_not_go_together():
    refused("'coils': [{'address': 0, 'pin': 6, 'count': 2}]", "count: cannot go with pin")
    refused(
        "'coils': [{'address': 0, 'invert': true}]",
        "invert: ",
        "needs" if ON_A_BOARD else "needs pin",
    )
    refused("'discrete_inputs': [{'address': 0, 'pin': 6, 'value': 1}]", "cannot go with pin")
    refused("'input_registers': [{'address': 0, 'counter': 6, 'type': 'int16'}]", "a counter is")
    refused(registers("'name': 'a'}, {'address': 1, 'name': 'a'"), '"a" is used twice')
    refused(registers("'setting': 'baud'}, {'address': 1, 'setting': 'baud'"), "address 0 already")
    refused(registers("'setting': 'unit', 'line': 'rs485'"), "takes no line")
    refused("'servers': [], " + registers("'setting': 'unit'"), "would do nothing")
    refused("'exception_status': {'table': 'coils'}", "either value, or table and address")
    refused("'watchdog': {'timeout_ms': 9000}", "limit is 8388")


def test_the_reset_button_cannot_be_the_wrong_way_round_by_omission():
    assert accepted("'reset_button': {'pin': 6, 'pull': 'up'}").config["reset_button"]["invert"]
    refused("'reset_button': {'pin': 6}", "reset_button.invert: is needed")


def test_numbering_from_40001_is_pointed_out():
    mirror = "'input_registers': [{'address': 0, 'mirror': 'holding_registers', 'mirror_address': "
    refused(mirror + "40001}]", "40001-style", "that would be 0")
    refused("'holding_registers': [{'address': 400101}]", "40001-style", "that would be 100")
    assert "40001-style" in accepted("'holding_registers': [{'address': 40001}]").notes[0]


def test_every_problem_is_reported_at_once():
    plan = check("'unit': 0, 'lokced': 1, 'coils': [{'address': 0, 'pin': 99, 'value': 'x'}]")
    places = sorted([message.partition(":")[0] for message in plan.problems.messages])
    assert places == ["coils[0].pin", "coils[0].value", "lokced", "unit"]


def test_a_board_names_a_misspelt_key_without_loading_its_feature():
    says(check("'watchdgo': {}", sparing=True), 'did you mean "watchdog"')
    says(check("'coils': [{'address': 0, 'persits': true}]", sparing=True), '"persist"')
    alone = "'holding_registers': [{'address': 0, 'full_scale': 5}]"
    says(check(alone, sparing=True), "full_scale: unknown key, or it needs another beside it")
    idle = "'polls': [], 'coils': [{'address': 0, 'persist': false}]"
    assert not check(idle, sparing=True).problems


def test_an_unknown_board_is_the_only_problem_with_its_line():
    plan = check_bytes(b'{"board": "smal", "serial": {"rs485": {"baud": 9600}}}')
    says(plan, 'did you mean "small"')


def test_of_two_names_as_near_the_longer_is_suggested():
    assert suggestion("picow", ("pico", "pico2", "pico_w")) == '; did you mean "pico_w"?'
    assert suggestion("valve", ("pico",)) == ""
