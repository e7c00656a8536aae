"""What the checker says of pulses, interlocks, sensors, counters and rates."""

from configurations import accepted, refused

ONE, TWO = "28ff641e0f160390", "28a1b2c3d4e5f6ac"


def table(name, *entries):
    listed = [f"{{'address': {index * 4}, {keys}}}" for index, keys in enumerate(entries)]
    return f"'{name}': [" + ", ".join(listed) + "]"


def inputs(*entries):
    return table("input_registers", *entries)


def blind(up="'pin': 6", down="'pin': 7", names="'up', 'down'"):
    coils = table("coils", "'name': 'up', " + up, "'name': 'down', " + down)
    return coils + f", 'interlocks': [{{'coils': [{names}]}}]"


def warns(keys, *phrases):
    (warning,) = accepted(keys).warnings
    assert all(phrase in warning for phrase in phrases), warning


def test_initial_and_safe_values_keep_to_an_interlock():
    refused(blind("'value': true", "'value': 'on'"), "coils[1].value", "both be on at the start")
    refused(blind("'failsafe': 'on'", "'failsafe': 1"), "coils[1].failsafe", "in the safe state")
    accepted(blind("'value': true, 'failsafe': 'hold'", "'failsafe': 'on'"))
    rule = ", 'rules': [{'when': 'up', 'set': {'up': true, 'down': 'on'}}]"
    refused(blind() + rule, "rules[0].set", "against interlocks[0]")


def test_so_do_the_safe_states_of_mirrors():
    def mirrored(state):
        mirror = "'mirror': 'coils', 'count': 2, 'mirror_address': "
        return (
            "'interlocks': [{'coils': ['up', 'down']}], 'coils': ["
            "{'address': 0, 'name': 'up'}, {'address': 1, 'name': 'down'},"
        ) + f"{{'address': 2, {mirror} 0}}, {{'address': 4, {mirror} 2, 'failsafe': {state}}}]"

    refused(mirrored("'on'"), "coils[3].failsafe", "in the safe state")
    refused(mirrored("[1, 1]"), "coils[3].failsafe", "in the safe state")
    accepted(mirrored("[0, 1]"))


def test_an_interlock_names_single_coils():
    refused(blind(names="'up', 'dwon'"), "interlocks[0].coils[1]", 'did you mean "down"?')
    refused(blind(names="'up'"), "at least two")
    refused(blind(names="'up', 'up'"), "listed twice")
    refused(blind(down="'count': 2"), "is 2 coils")
    refused(blind(down="'mirror': 'coils', 'mirror_address': 0"), "is a mirror")


def test_a_pulse_is_one_coil_and_is_not_saved():
    refused(table("coils", "'pulse_ms': 0"), "coils[0].pulse_ms")
    refused(table("coils", "'pulse_ms': 5, 'count': 2"), "cannot go with pulse_ms")
    warns(table("coils", "'pulse_ms': 5, 'persist': true"), "never restored")
    warns(table("coils", "'pulse_ms': 5, 'min_on_ms': 6"), "shorter than min_on_ms")
    warns(table("coils", "'pulse_ms': 5, 'failsafe': 'on'"), "stays on")


def test_a_calibration_is_2_to_16_sound_points():
    def curve(points):
        return inputs(f"'adc': 26, 'calibration': {points}")

    accepted(curve([[index, 1] for index in range(16)]))
    refused(curve([[index, 1] for index in range(17)]), "at most 16 items, not a list of 17")
    refused(curve([[0, 0]]), "2 to 16 points")
    refused(curve([[0, 0], [1]]), "2 to 16 points")
    refused(curve([[5, 0], [5, 1]]), "the same raw counts")
    refused(curve([[0, 0], [65536, 1]]), "0 to 65535")
    warns(curve([[0, -1], [9, 1]]), "-1 does not fit the uint16")
    refused(inputs("'adc': 26, 'valid': [9, 1]"), "input_registers[0].valid")
    refused(inputs("'smooth_ms': 5"), "needs adc")


def test_only_what_can_be_lost_takes_on_lost():
    refused(inputs("'on_lost': 0"), "input_registers[0].on_lost: ", "needs")
    for keys in ("'adc': 26, 'valid': [1, 2]", "'ds18b20': 6", "'formula': '1'"):
        for on_lost in ("'hold'", "'refuse'", "9"):
            accepted(inputs(f"{keys}, 'on_lost': {on_lost}"))
        refused(inputs(keys + ", 'on_lost': -1"), "input_registers[0].on_lost")
        refused(inputs(keys + ", 'on_lost': 'drop'"), '"hold", "refuse" or a number')


def test_thermometers_share_a_pin_by_their_ids():
    one, two = f"'ds18b20': 6, 'id': '{ONE}'", f"'ds18b20': 'GP6', 'id': '{TWO}'"
    assert not accepted(inputs(one, two)).warnings
    refused(inputs(one, "'ds18b20': 6"), "each needs its sensor's id")
    refused(inputs(one, "'counter': 6"), "input_registers[1].counter")
    refused(inputs("'ds18b20': 6, 'id': '28ff'"), "16 hexadecimal digits")
    warns(inputs(f"'ds18b20': 6, 'id': '{ONE[:-1]}1'"), "looks mistyped", "would be 90")
    for text in ("28-03160f1e64ff", "0x9003160F1E64FF28", "28:FF:64:1E:0F:16:03:90"):
        plan = accepted(inputs(f"'ds18b20': 6, 'id': '{text}'"))
        assert plan.config["input_registers"][0]["id"] == ONE


def test_a_rate_names_a_counter():
    refused(inputs("'name': 'water', 'counter': 6", "'rate': 'watr'"), 'did you mean "water"?')
    refused(inputs("'name': 'water'", "'rate': 'water'"), "no counter is named")
    refused(inputs("'per_ms': 5"), "needs rate")
    refused(inputs("'counter': 6, 'type': 'float32'"), "uint16 or a uint32")


def test_a_saved_counter_must_not_wear_the_flash_out():
    meter = table("holding_registers", "'counter': 6, 'persist': true")
    warns(meter, "holding_registers[0].persist", "115 days", "storage.delay_ms to 32000")
    warns(meter + ", 'storage': {'delay_ms': 31000}", "wear the flash out")
    assert not accepted(meter + ", 'storage': {'delay_ms': 32000}").warnings
    assert not accepted(table("holding_registers", "'counter': 6", "'persist': true")).warnings


def test_each_key_loads_only_its_own_feature():
    own = {"conditioning", "rates", "ds18b20", "switching", "logic", "formulas", "rules"}
    for keys, expected in (
        (inputs("'adc': 26", "'counter': 6") + ", 'rules': [], 'interlocks': []", ()),
        (inputs("'adc': 26, 'type': 'float32'"), ("conditioning",)),
        (inputs("'formula': '1'"), ("logic", "formulas")),
        (blind(), ("switching",)),
    ):
        assert own.intersection(accepted(keys).features) == set(expected), keys
