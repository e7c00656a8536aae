"""config.json as editors save it and people type it."""

from configurations import accepted, check, check_bytes, model_of, refused, says

NAME = "Kühlung 温度 \U0001f525"
CLEAN = '{"board": "small",\n "coils": [{"address": 16, "name": "' + NAME + '"}]}\n'


def utf16(text, order):
    units = []
    for code in map(ord, text):
        units += [0xD7C0 + (code >> 10), 0xDC00 + (code & 0x3FF)] if code > 0xFFFF else [code]
    return b"".join([unit.to_bytes(2, order) for unit in units])


def test_every_encoding_gives_the_clean_result():
    clean = check_bytes(CLEAN.encode())
    assert NAME in model_of(clean)
    windows = "\ufeff" + CLEAN.replace("\n", "\r\n")
    escaped = CLEAN.replace(NAME, "K\\u00FChlung \\u6e29度 \\ud83d\\udd25")
    forms = [windows.encode(), escaped.encode(), CLEAN.replace(",", "\t,").encode()]
    forms += [utf16(text, order) for text in (windows, CLEAN) for order in ("little", "big")]
    for form in forms:
        plan = check_bytes(form)
        assert not plan.problems and plan.config == clean.config, form


def test_a_piece_of_the_file_may_end_within_any_character():
    for padding in range(438, 462):
        assert NAME in model_of(check_bytes(b" " * padding + CLEAN.encode()))
    for padding in range(58, 64):
        assert NAME in model_of(check_bytes(utf16(" " * padding + CLEAN, "little")))


def test_typed_forms_give_the_clean_result():
    form = "'unit': %s, 'serial': {'rs485': {'parity': %s, 'baud': %s, 'echo': %s, 'de': %s}}"
    clean = accepted(form % ("16", "'even'", "9600", "true", "6")).config
    for typed in (
        ("'0x10'", "'Even'", "'9600'", "'true'", "'6'"),
        ("' 16 '", "'E'", "9600.0", "'Yes'", "'GP6'"),
        ("'+16'", "'EVEN\xa0'", "96e2", "1", "' gpio6'"),
    ):
        assert accepted(form % typed).config == clean, typed


def test_ambiguous_forms_are_refused_with_their_cause():
    refused("'serial': {'rs485': {'baud': '9,600'}}", "serial.rs485.baud", "thousands")
    refused("'serial': {'rs485': {'baud': '1.000'}}", "serial.rs485.baud", "thousands")
    refused("'coils': [{'address': '00001'}]", "coils[0].address", "leading zero")
    refused("'unit': true", "unit", "a number")
    refused("'unit': 1.5", "unit", "whole number")
    refused("'locked': 2", "locked", "true or false")
    refused("'coils': [{'address': 0, 'pin': 'GP²'}]", "does not exist")


def test_what_micropython_json_would_let_through_is_refused():
    refused("\n'unit': 2\n'locked': true", "line 3, column 1", "expected a comma")
    refused("'coils': [{'address': 0} {'address': 1}]", "in coils", "expected a comma")
    refused("'unit': , 'locked': true", "in unit", "expected a value")
    refused("'unit': ", "in unit", "expected a value")
    refused("'unit' 2", "expected a colon")
    refused("'unit': 2,", "no comma before }")
    refused("'unit': 2,, 'locked': true", "expected a key")
    refused("'coils': [{'address': 0}}", "expected a comma or ]")
    refused("'unit': 010", '"010" is no JSON number')
    refused("1: 2", "expected a key")
    refused("'unit': 2, 'un\\u0069t': 3", '"unit" is a duplicate')
    refused("'coils': [{'address': 0, 'address': 1}]", "in coils[0]", "duplicate")


def test_other_slips_are_named():
    refused("'unit': 0x10", "hexadecimal need quotes")
    refused("'unit': NaN", "no JSON number")
    refused("'unit': 1e999", "no JSON number")
    refused("'locked': True", "lower case")
    refused("// the id\n'unit': 2", "no comments")
    refused("“unit”: 2", "curly quote")
    refused("'comment': 'C:\\data'", "bad escape")
    refused("'comment': '\\ud83d'", "bad escape")
    refused("'comment': 'open,\n'unit': 2", "is a quote missing")
    says(check_bytes(b" \r\n"), "is empty")
    says(check_bytes(b"[]"), "must be one object")
    says(check_bytes(b'```json\n{"board": "small"}'), "expected { but found `")
    says(check_bytes(b'{"board": "small"'), "the file ends")
    says(check_bytes(b'{"board": "small"}}'), "more after")


def test_other_encodings_are_refused():
    for text in (b"K\xfchl", b"\xc0\x80", b"\xe0\x80\x80", b"\xed\xa0\x80", b"\xf5\x80\x80\x80"):
        says(check_bytes(b'{"comment": "' + text + b'"}'), "in comment", "not UTF-8")
    says(check_bytes(b"\xff\xfe\0\0{\0\0\0"), "UTF-32")
    says(check_bytes(utf16(CLEAN, "little")[:-1]), "damaged")


def test_limits_on_nesting_and_length():
    accepted("'comment': " + "[" * 7 + "]" * 7)
    refused("'comment': " + "[" * 8 + "]" * 8, "more than 8 deep")
    accepted("'comment': '" + "x" * 1024 + "'")
    refused("'comment': '" + "x" * 1025 + "'", "1024 bytes")
    refused("'unit': " + "1" * 41, "no JSON number")
    refused("'coils': [{'address': 0, 'name': '" + "ü" * 33 + "'}]", "at most 64 bytes")
    refused("'servers': [" + "{}," * 8 + "{}]", "at most 8")


def test_checking_stops_after_a_hundred_problems():
    messages = check("'coils': [" + "1," * 150 + "1]").problems.messages
    assert len(messages) == 101 and "more problems" in messages[-1]


def test_no_message_shows_a_password():
    for slip in (
        ": 77secret",
        ": 7777",
        ": '77\\77'",
        ": 'a'77'",
        ": 77', '",
        ": '" + "7" * 70 + "'",
    ):
        for owner in ("'network': {'ssid': 'x', ", "'web': {"):
            for key in ("'password'", "'pasword'", "'password"):
                messages = check(owner + key + slip + "}").problems.messages
                causes = [
                    message.partition(": ")[2] + message.partition("in ")[2] for message in messages
                ]
                assert causes and "7" not in "".join(causes), messages


def test_a_message_cannot_drive_a_terminal():
    refused("'\\u001b[2J': 1", "?[2J: unknown key")
