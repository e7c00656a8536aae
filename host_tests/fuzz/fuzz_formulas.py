"""Any text is either refused with its place, or means what it means to CPython.

CPython parses the text too, and evaluates it with `Fraction` in place of floats.
"""

import ast
import warnings
from fractions import Fraction
from typing import Any
from unittest import mock

from modboard.features.logic import program as evaluator
from modboard.features.logic.numbers import Number
from modboard.features.logic.parser import parse
from modboard.features.logic.program import Program
from modboard.features.logic.tokens import Mistake

VALUES: dict[str, Any] = {
    "a": 3,
    "b": -7,
    "z": 0,
    "n": 4294967295,
    "t": Fraction(215, 10),
    "f": Fraction(-5, 8),
    "x": None,  # lost
}
SEEDS = [
    b"t < a + (0.5 if z else -0.5)",
    b"x if good(x) and not z or a <= b != 2 else min(a, b, f) * max(1e3, .5) / abs(b)",
    b"(n >> 16 & 0xFF_FF | a << 4 ^ 0b11) // 0o7 % 5 >= round(t, a) - round(f) == True",
    b"open('x').read()[0] ** ~a",
    "é² 1.e+".encode(),
]
_FUNCTIONS = {"min": min, "max": max, "abs": abs, "round": round}
_NODES = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call)
_SIGNS = "Add Sub Mult Div FloorDiv Mod BitAnd BitOr BitXor LShift RShift UAdd USub Not And Or"
_SIGNS += " Lt LtE Gt GtE Eq NotEq Load Name Constant"
# What Python takes and we refuse, on purpose.
_STRICTER = ("whole", "below 3.4e38", "exponent", "takes", "not a number", "no value named")
_STRICTER += ("no function", "comma", "no meaning", 'not ")"', 'operator, not "("')


class _Lost(Exception):
    pass


def ours(text: str) -> Fraction | None:
    """None if it is lost."""

    def is_whole(token: Any) -> bool | None:
        return not isinstance(VALUES[token.text], Fraction) if token.text in VALUES else None

    steps = parse(text, is_whole)
    try:
        while True:
            next(steps)
    except StopIteration as finished:
        checked = finished.value
    operands = []
    for operand in checked["operands"]:
        value = VALUES[operand] if isinstance(operand, str) else 0
        halves = (value or 0).as_integer_ratio() if isinstance(operand, str) else operand
        operands.append(Number(*halves))
        operands[-1].good = value is not None
    program = Program(checked["steps"], operands)
    if not program.evaluate():
        return None
    assert abs(program.numerator) >> 128 < program.denominator <= evaluator._FINEST
    return Fraction(program.numerator, program.denominator)


def _value(name: str) -> Any:
    value = (VALUES | {"true": 1, "false": 0})[name]
    if value is None:
        raise _Lost
    return value


def _bounded(number: Any) -> Any:
    if abs(number) >= 1 << 128:
        raise _Lost
    return number


def _within(lowest: int, highest: int, number: int) -> int:
    if not lowest <= number <= highest:
        raise _Lost
    return number


class _WithFractions(ast.NodeTransformer):
    def __init__(self, text: str) -> None:
        self._text = text

    def _call(self, function: str, *arguments: Any) -> ast.Call:
        nodes = [each if isinstance(each, ast.AST) else ast.Constant(each) for each in arguments]
        return ast.Call(ast.Name(function, ast.Load()), nodes, [])

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, float):
            return node
        return self._call("Fraction", ast.get_source_segment(self._text, node).replace("_", ""))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._call("_value", node.id)

    def visit_Call(self, node: Any) -> ast.AST:
        if node.func.id == "good":
            return ast.Constant(VALUES[node.args[0].id] is not None)
        node.args = [self.visit(each) for each in node.args]
        if node.func.id == "round" and len(node.args) == 2:
            node.args[1] = self._call("_within", -40, 40, node.args[1])
        return self._call("_bounded", node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            node.left = self._call("Fraction", node.left)
        if isinstance(node.op, (ast.LShift, ast.RShift)):
            node.right = self._call("min", node.right, 1000)
        return self._call("_bounded", node)


def pythons(text: str, tree: ast.Expression) -> Fraction | None:
    code = compile(ast.fix_missing_locations(_WithFractions(text).visit(tree)), "", "eval")
    try:
        return Fraction(eval(code, globals() | _FUNCTIONS))
    except (_Lost, ZeroDivisionError, ValueError):  # the last is a negative shift
        return None


def _tree(text: str) -> ast.Expression | None:
    """None unless it is Python, and of the kinds of expression that a formula may have."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(text, mode="eval")
    except (SyntaxError, ValueError, MemoryError):
        return None
    for node in ast.walk(tree):
        if not isinstance(node, _NODES) and type(node).__name__ not in _SIGNS.split():
            return None
    return tree


def compare(text: str) -> Fraction | None:
    """Raises Mistake for a text that is rightly refused."""
    plain = text.replace("\xa0", " ").strip(" ")
    tree = _tree(plain)
    try:
        result = ours(text)
    except Mistake as mistake:
        assert 1 <= mistake.at <= len(text) + 1 and mistake.cause, text
        assert not tree or any(word in mistake.cause for word in _STRICTER), (text, mistake.cause)
        raise
    assert tree, f"Python does not take {text!r}"
    expected = pythons(plain, tree)
    if result != expected:  # only the limit on denominators may make a difference
        with mock.patch.object(evaluator, "_FINEST", 1 << 100_000):
            assert ours(text) == expected, (text, result, expected)
    return result


def check(data: bytes) -> None:
    text = data[:200].decode(errors="ignore")
    try:
        if min(text, default=" ") >= " ":  # the checker lets no control character this far
            compare(text)
    except Mistake:
        pass
