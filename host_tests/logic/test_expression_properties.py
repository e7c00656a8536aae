"""Random expressions and numbers, against CPython's own evaluation, `struct` and the codec."""

import random
import struct
from fractions import Fraction

import pytest

from fuzz.fuzz_formulas import VALUES, compare, ours
from modboard.features.logic.given import register_format
from modboard.features.logic.numbers import Number
from modboard.features.logic.tokens import Mistake
from modbus.model.codec import ORDERS, TYPES, Codec

_SIGNS = "+ - * // % & | ^ << >> < <= > >= == != and or".split()


def expression(chance, depth, leaves, signs):
    """With brackets only now and then, so that precedence decides."""

    def part():
        text = expression(chance, depth - 1, leaves, signs)
        return f"({text})" if chance.random() < 0.3 else text

    roll = chance.random()
    if not depth or roll < 0.1:
        return chance.choice(leaves)
    if roll < 0.7:
        return f"{part()} {chance.choice(signs)} {part()}"
    if roll < 0.8:
        return chance.choice(("-", "+", "not ")) + part()
    if roll < 0.9:
        return f"{part()} if {part()} else {part()}"
    shapes = ("abs({})", "round({})", "round({}, 1)", "round({}, -1)", "min({}, {})")
    return chance.choice(shapes + ("max({}, {}, {})",)).format(part(), part(), part())


def results(texts):
    found = {}
    for text in texts:
        try:
            found[text] = compare(text[:200])
        except Mistake:
            pass
    return found


def test_integers_give_just_what_eval_gives():
    chance, leaves = random.Random(1), "a b z n 1 2 5 0x1F True".split()
    found = results(expression(chance, 3, leaves, _SIGNS) for _ in range(2000))
    good = [text for text in found if found[text] is not None]
    assert len(good) > 1200
    for text in good:
        assert found[text] == eval(text, dict(VALUES)), text


def test_fractions_and_lost_values_agree_with_cpython():
    chance, leaves = random.Random(2), "a b z n t f x good(x) good(t) 0.1 2.5 1e-3 7".split()
    signs = _SIGNS + ["/", "+", "-", "*"] * 3
    found = list(results(expression(chance, 3, leaves, signs) for _ in range(2000)).values())
    assert found.count(None) > 100 and len(found) - found.count(None) > 500


def test_arithmetic_is_as_near_as_doubles_can_tell():
    chance, floats = random.Random(3), {name: float(value or 0) for name, value in VALUES.items()}
    for _ in range(500):
        terms = [chance.choice("a b t f 0.1 2.5 7".split()) for _ in range(8)]
        text = "".join(f"{term} {chance.choice('+-*/')} " for term in terms) + "1"
        assert float(ours(text)) == pytest.approx(eval(text, floats), 1e-9, 1e-9), text


def test_any_order_of_words_is_taken_only_if_python_takes_it():
    chance = random.Random(4)
    words = "a a 1 2.5 ( ( ) ) , - + * < == not and if else min( round( good(".split()
    texts = (" ".join(chance.choices(words, k=chance.randint(1, 7))) for _ in range(20000))
    assert len(results(texts)) > 50


@pytest.mark.parametrize("type", sorted(set(TYPES) - {"string"}))
def test_registers_mean_what_they_mean_to_the_codec(type):
    chance = random.Random(type)
    for order in ORDERS * 100:
        format = register_format(type, order, 1)
        data, number = bytearray(chance.randbytes(len(format.scratch))), Number()
        value = Codec(type, order).decode(data)
        assert format.decode(data, number) == (abs(value) < 2**128)
        if 1e-40 < abs(value) < 2**128:
            assert Fraction(number.numerator, number.denominator) == value
            assert format.encode(number, format.scratch) and format.scratch == data


@pytest.mark.parametrize("type", ["float32", "float64"])
def test_a_fraction_becomes_the_nearest_float(type):
    chance, format = random.Random(5), register_format(type, "ABCD", 1)
    for _ in range(2000):
        top = chance.getrandbits(chance.randint(1, 127)) * chance.choice((1, -1))
        under = chance.getrandbits(chance.randint(1, 224)) + 1
        assert format.encode(Number(top, under), format.scratch)
        assert format.scratch == struct.pack(">" + TYPES[type][0], top / under)
