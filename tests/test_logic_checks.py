"""What the checker says of formulas and rules."""

from configurations import accepted, refused

_MAP = """'coils': [{'address': 0, 'name': 'lamp', 'pin': 6},
  {'address': 1, 'name': 'many', 'count': 4}],
'discrete_inputs': [{'address': 0, 'name': 'button', 'pin': 3}],
'holding_registers': [{'address': 0, 'name': 'setpoint', 'scale': 0.1, 'max': 30},
  {'address': 1, 'name': 'flow-rate'}, {'address': 2, 'name': 'twice', 'formula': 'setpoint * 2'},
  {'address': 3, 'name': 'shown', 'mirror': 'holding_registers', 'mirror_address': 2}], """


def registers(*entries):
    listed = [f"{{'address': {index}, {keys}}}" for index, keys in enumerate(entries)]
    return "'input_registers': [" + ", ".join(listed) + "]"


def formula(text):
    return _MAP + registers(f"'formula': '{text}'")


def rule(values, when="button"):
    return _MAP + f"'rules': [{{'when': '{when}', 'set': {{{values}}}}}]"


def test_an_unknown_name_has_its_place_and_a_suggestion():
    place = "input_registers[0].formula: at character 5, there is no value named"
    refused(formula("1 + setpiont"), place, 'did you mean "setpoint"?')
    refused(formula("rond(setpoint)"), 'no function "rond"; did you mean "round"?')
    refused(formula("good(buton)"), "character 6", 'did you mean "button"?')
    refused(formula("flow_rate"), '"flow-rate"? A formula can use only names of letters')
    refused(formula("2 * flow-rate"), 'rename "flow-rate". A formula can use only names')
    spaced = registers("'name': 'room'", "'name': 'room 2'", "'formula': 'room 2 > 5'")
    refused(spaced, "character 6", 'rename "room 2"')
    refused(rule("'lamp': true", "buton"), "rules[0].when: at character 1", '"button"?')
    refused(rule("'lmap': true"), "rules[0].set.lmap", 'did you mean "lamp"?')
    refused(rule("'lamp': 'not lmap'"), "rules[0].set.lamp: at character 5")


def test_200_characters_is_the_limit():
    accepted(formula("1+" * 99 + "10"))
    refused(formula("1+" * 99 + "100"), "at most 200")
    refused(rule("'lamp': '" + "1+" * 99 + "100'"), "at most 200")


def test_a_formula_is_one_number_from_single_numbers():
    refused(formula("many"), '"many" is text or a range')
    refused(formula("setpoint & 1"), "takes whole numbers")
    refused(registers("'formula': '1', 'count': 2"), "gives one number")
    refused(registers("'formula': '1', 'type': 'string'"), "gives one number")
    refused(registers("'formula': '1', 'adc': 26"), "cannot go with")
    refused("'discrete_inputs': [{'address': 0, 'pin': 3, 'formula': '1'}]", "cannot go with")
    refused("'coils': [{'address': 0, 'mirror': 'discrete_inputs', 'formula': '1'}]", "cannot go")


def test_formulas_are_ranked_after_those_that_they_read():
    plan = accepted(
        registers(
            "'name': 'a', 'formula': 'a + b + d'",
            "'name': 'b', 'formula': 'c'",
            "'name': 'c', 'mirror': 'input_registers', 'mirror_address': 3",
            "'name': 'd', 'formula': 'max(d, 1)'",
        )
    )
    assert [entry["program"]["rank"] for entry in plan.entries("formula")] == [2, 1, 0]


def test_a_circle_is_refused():
    a, b = "'name': 'a', 'formula': 'b'", "'name': 'b', 'formula': 'c + 1'"
    refused(
        registers(a, b, "'name': 'c', 'formula': 'good(a)'"), '"a" needs "b" needs "c" needs "a"'
    )
    mirror = "'name': 'b', 'mirror': 'input_registers', 'mirror_address': 0"
    refused(registers(a, mirror), '"a" needs "a" through a mirror')
    bits = """, 'coils': [{'address': 0, 'count': 32, 'mirror': 'input_registers'}],
    'discrete_inputs': [{'address': 0, 'name': 'b', 'mirror': 'coils', 'mirror_address': %d}]"""
    accepted(registers(a, "'value': 1") + bits % 16)
    refused(registers(a, "'value': 1") + bits % 15, "circle")


def test_a_rule_sets_only_what_could_hold_the_value():
    accepted(rule("'lamp': 'off', 'setpoint': 30, 'flow-rate': '0x10'"))
    refused(
        rule("'button': true"), "cannot be set: discrete_inputs[0] takes its value from its pin"
    )
    refused(rule("'twice': 1"), "from its formula")
    refused(rule("'shown': 1"), "holding_registers[2] takes its value from its formula")
    refused(rule("'many': true"), "not one number")
    refused(rule("'setpoint': 30.1"), "outside the limits")
    refused(rule("'setpoint': -1"), "does not fit a uint16")
    refused(rule("'setpoint': '1 / 0'"), "has no result")
    refused(rule("'lamp': [1]"), "must be a number, true, false or a formula")
    refused(rule(""), "rules[0].set: is empty")


def test_a_poll_cannot_write_over_a_formula():
    poll = """, 'clients': {'far': {'transport': 'rtu', 'line': 'rs485'}}, 'servers': [],
    'polls': [{'client': 'far', 'commands': [{'read': 'input_registers', 'address': 0,
      'count': %d, 'local': 'input_registers', 'local_address': 0}]}]"""
    entries = registers("'value': 0", "'formula': '1'")
    accepted(entries + poll % 1)
    refused(entries + poll % 2, "would overwrite the formula of input_registers[1]")
