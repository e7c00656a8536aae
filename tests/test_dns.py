from checks import raises
from modbus.core.dns import address_in, question

ASKED = bytes.fromhex("abcd01000001000000000000" + "0470756d70076578616d706c6500" + "00010001")
ALIAS = bytes.fromhex("c00c000500010000003c00040161c011")
ADDRESS = bytes.fromhex("c02a000100010000003c0004c0000209")


def answer(flags, *records):
    return (
        ASKED[:2]
        + bytes((flags >> 8, flags & 255, 0, 1, 0, len(records), 0, 0, 0, 0))
        + ASKED[12:]
        + b"".join(records)
    )


def test_a_question_is_as_the_rfc_has_it():
    assert question("pump.example", b"\xab\xcd") == question("pump.example.", b"\xab\xcd") == ASKED
    for name in ("a..b", "x" * 64):
        raises(OSError, question, name, b"\0\0")


def test_the_address_is_found_behind_an_alias():
    assert address_in(answer(0x8180, ALIAS, ADDRESS), ASKED) == "192.0.2.9"


def test_an_unknown_name_is_an_error():
    raises(OSError, address_in, answer(0x8183), ASKED)


def test_strangers_and_cut_answers_are_no_answers():
    whole = answer(0x8180, ALIAS, ADDRESS)
    assert address_in(b"\0" + whole[1:], ASKED) is None
    assert address_in(ASKED, ASKED) is None
    for size in range(len(whole)):
        assert address_in(whole[:size], ASKED) is None
