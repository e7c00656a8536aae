"""Expressions and their numbers, with results that must be the same on every interpreter."""

from checks import raises
from modboard.features.logic.given import from_json, register_format
from modboard.features.logic.numbers import Number
from modboard.features.logic.parser import parse
from modboard.features.logic.program import Program
from modboard.features.logic.tokens import Mistake

LOST = None


def compiled(text, **values):
    """A value is an integer, a (numerator, denominator) or LOST."""

    def is_whole(token):
        return not isinstance(values[token.text], tuple) if token.text in values else None

    steps = parse(text, is_whole, "own")
    try:
        while True:
            next(steps)
    except StopIteration as finished:
        checked = finished.value
    operands = []
    for operand in checked["operands"]:
        given = values[operand] if isinstance(operand, str) else operand
        operands.append(Number(*given) if isinstance(given, (tuple, list)) else Number(given or 0))
        operands[-1].good = given is not LOST
    return Program(checked["steps"], operands)


def gives(text, numerator, denominator=1, **values):
    program = compiled(text, **values)
    assert program.evaluate(), text
    assert program.numerator * denominator == numerator * program.denominator, text


def is_lost(text, **values):
    assert not compiled(text, **values).evaluate(), text


def refused(text, at, phrase, **values):
    mistake = raises(Mistake, compiled, text, **values)
    assert mistake.at == at and phrase in mistake.cause, (text, mistake.at, mistake.cause)


def test_precedence_and_signs_are_pythons():
    gives("2 + 3 * 4 - -1", 15)
    gives("1 | 2 ^ 3 & 6 << 1 + 0", 3)
    gives("-7 // 2", -4)
    gives("-7 % 3", 2)
    gives("7.5 % -2", -1, 2)
    gives("6 & 3 == 2", 1)
    gives("not 1 == 2", 1)
    gives("3 > 2 > 1", 1)
    gives("(3 > 2) > 1", 0)
    gives("0 or 5 and 7", 7)
    gives("1 if 0 else 2 if 0 else 3", 3)
    gives("round(2.5) + round(3.5) + round(-0.5)", 6)
    gives("round(1250, -2) + round(0.125, 2)", 120012, 100)
    gives("min(4, 2.5, 3) + max(1, 2) + abs(-3)", 15, 2)
    gives("0x10 + 0b11 + 0o7 + 1_000 + 1e2 + .5 + 2. + True", 2259, 2)


def test_large_integers_and_scaled_counters_stay_exact():
    gives("n + 1", 4294967296, n=4294967295)
    gives("n / 3 * 3 - n", 0, n=4294967291)
    gives("round(n * 0.1)", 429496729, n=4294967294)
    gives("n > 16777216.5", 1, n=16777217)
    gives("litres - start", 1, 1000, litres=(4000000001, 1000), start=(4000000000, 1000))
    gives("-n >> 4 & 0xFFFFFFFF", 0xF0000000, n=4294967295)
    gives("-n | 1", -4294967293, n=4294967294)
    gives("-n ^ n", -4, n=4294967294)
    gives("-n // 7", -613566757, n=4294967295)
    gives("-n % 7", 4, n=4294967295)
    gives("21.1 + 0.5 == 21.6", 1)


def test_only_the_values_that_are_needed_can_lose_a_result():
    is_lost("room < 20", room=LOST)
    is_lost("0 * room", room=LOST)
    is_lost("1 and room", room=LOST)
    gives("room if good(room) else 5", 5, room=LOST)
    gives("good(room) and room < 20", 0, room=LOST)
    gives("1 or room", 1, room=LOST)
    gives("2 < 1 < room", 0, room=LOST)
    gives("own + 1 + good(own)", 1, own=LOST)


def test_a_result_without_bounds_is_lost():
    for text in ("1 / 0", "1 // 0.0", "1 % (2 - 2)", "1 << -1", "1 >> -1", "1 << 128"):
        is_lost(text)
    is_lost("1 << 0xFFFFFFFFFFFF")
    is_lost("1e38 * 10 / 10")
    is_lost("round(1.5, 99999999)")
    gives("1 << 127 >> 0xFFFFFFFFFFFF", 0)
    gives("0 << 999", 0)
    program = compiled("/".join(["n"] * 100), n=(4294967295, 4294967291))
    assert program.evaluate() and program.denominator <= 1 << 224
    assert program.numerator * 10**12 // program.denominator == 999999908730


def test_the_deepest_expressions_need_no_stack():
    gives("(" * 99 + "7" + ")" * 99, 7)
    gives("-" * 199 + "7", -7)
    gives("1-(" * 49 + "1" + ")" * 49, 0)
    gives("not " * 49 + "0", 1)
    gives("abs(" * 39 + "-2" + ")" * 39, 2)
    gives("+".join(["1"] * 100), 100)


def test_a_mistake_has_its_place():
    refused("", 1, "expected a value")
    refused("1 +", 4, "expected a value, not the end")
    refused("1 2", 3, "expected an operator")
    refused("(1 + (2)", 1, "never closed")
    refused("1)", 2, "never opened")
    refused("1 if 2", 7, 'expected "else"')
    refused("1 else 2", 3, 'has no "if"')
    refused("1 + not 2", 5, "brackets")
    refused("a = 1", 3, "write ==", a=1)
    refused("2 ** 3", 3, "multiply")
    refused("1,5", 2, "decimals take a point")
    refused("007", 1, "cannot start with 0")
    refused("1.2.3", 1, "is not a number")
    refused("1e99", 1, "exponent")
    refused("9" * 40, 1, "below 3.4e38")
    refused("t & 1", 3, "whole numbers", t=(215, 10))
    refused("4 / 2 << 1", 7, "whole numbers")
    refused("min(1)", 1, "two or more")
    refused("abs(1, 2)", 1, "one argument")
    refused("good(1)", 6, "one name")


def test_nothing_else_is_reachable():
    refused("open(a)", 1, 'no function "open"', a=1)
    refused("__import__", 1, "no value named")
    refused("None", 1, "no value named")
    refused("a.real", 2, '"." has no meaning', a=1)
    refused("a[0]", 2, '"[" has no meaning', a=1)
    refused("'a'", 1, "has no meaning")
    refused("a(1)", 1, "no function", a=1)
    refused("abs(1)(2)", 7, "expected an operator")
    refused("a in a", 3, "expected an operator", a=1)


def stored(format, numerator, denominator=1):
    data = bytearray(len(format.scratch))
    return data.hex() if format.encode(Number(numerator, denominator), data) else None


def read(format, text):
    number = Number()
    good = format.decode(bytearray(bytes.fromhex(text)), number)
    return (number.numerator, number.denominator) if good else None


def test_integers_are_rounded_and_never_wrap():
    tenths, long = register_format("int16", "ABCD", 0.1), register_format("uint32", "CDAB", 0.001)
    assert stored(tenths, -2156, 100) == "ff28" and read(tenths, "ff28") == (-216, 10)
    assert stored(tenths, 32767, 10) == "7fff" and stored(tenths, 32768, 10) is None
    assert stored(long, 4294967294, 1000) == "fffeffff" and stored(long, -1, 1000) is None
    assert read(long, "fffeffff") == (4294967294, 1000)
    assert stored(register_format("int32", "DCBA", 1), -2147483647) == "01000080"
    assert read(register_format("int64", "BADC", 1), "0080000000000100") == (1 - (1 << 63), 1)


def test_floats_of_both_widths():
    single, double = register_format("float32", "ABCD", 1), register_format("float64", "ABCD", 1)
    assert stored(single, -1, 10) == "bdcccccd" and stored(double, 1, 10) == "3fb999999999999a"
    assert stored(double, 4294967295) == "41efffffffe00000" and stored(single, 0) == "00000000"
    assert stored(single, (1 << 128) - 1) is None
    assert read(single, "c1ac0000") == (-172, 8) and read(single, "80000000") == (0, 1)
    assert read(single, "7fc00000") is None and read(single, "ff800000") is None


def test_a_scale_is_the_decimal_that_was_written():
    for scale, numerator, denominator in ((0.1, 1, 10), (0.0025, 25, 10000), (1e-6, 1, 10**6)):
        number = from_json(scale)
        assert (number.numerator, number.denominator) == (numerator, denominator)
