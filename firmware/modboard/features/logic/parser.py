"""An expression's text to the steps that `program` runs, with Python's grammar.

It keeps its own stacks, since a board's has no room for deep brackets.
"""

from .program import OPERATIONS
from .tokens import END, NAME, NUMBER, Mistake, Token, is_whole, read_number, tokens

if False:  # for the type checker
    from collections.abc import Callable, Generator
    from typing import Any

_CODES = {word: code for code, word in enumerate(OPERATIONS.split())}
_OUTCOMES = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}
_BITWISE = ("|", "^", "&", "<<", ">>")
_TRUTHS = {"True": 1, "true": 1, "False": 0, "false": 0}
_ARGUMENTS = {"abs": "one", "round": "one or two", "min": "two or more", "max": "two or more"}
_FUNCTIONS = ["good"] + list(_ARGUMENTS)
# From the loosest to the tightest. Brackets have 0.
_LEVELS = ("if else", "or", "and", "not", "< <= > >= == !=", "|", "^", "&", "<< >>", "+ -")
_BINDING = {
    sign: level + 1
    for level, signs in enumerate(_LEVELS + ("* / // %", "negate keep"))
    for sign in signs.split()
}


class _Piece:
    """The steps that leave one number. `whole` is whether it is an integer whatever the values."""

    def __init__(self, steps: "list[int]", whole: bool) -> None:
        self.steps = steps
        self.whole = whole


class _Waiting:
    """An operator that lacks its right side, or an open bracket."""

    def __init__(self, kind: str, token: Token) -> None:
        self.kind = kind
        self.token = token
        self.binding = _BINDING.get(kind, 0)
        self.links = [kind]  # of a chain of comparisons; for a call, one for each argument


def parse(
    text: str, is_whole_value: "Callable[[Token], bool | None]", own_name: "str | None" = None
) -> "Generator[None, None, dict[str, Any]]":
    """Give `steps`, and `operands`: names, and constants as [numerator, denominator].

    `is_whole_value` gives None for a name that it does not know. Raises Mistake or UnknownName.
    """
    found = []
    for token in tokens(text):
        found.append(token)
        yield
    parser = _Parser(found, is_whole_value, own_name)
    while not parser.done:
        yield from parser.take_value()
        yield from parser.take_operator()
    return {"steps": parser.pieces[0].steps, "operands": parser.operands}


class UnknownName(Mistake):
    def __init__(self, token: Token, functions: "list[str] | None" = None) -> None:
        what = "function" if functions else "value named"
        super().__init__(token.at, f'there is no {what} "{token.text[:40]}"')
        self.name = token.text
        self.functions = functions


def _step(operation: str, argument: int = 0) -> "list[int]":
    return [_CODES[operation] + 32 * argument]


def _expected(what: str, token: Token) -> Mistake:
    found = END if token.kind == END else f'"{token.text[:40]}"'
    return Mistake(token.at, f"expected {what}, not {found}")


class _Parser:
    def __init__(
        self, found: "list[Token]", is_whole_value: "Callable[[Token], Any]", own_name: "str | None"
    ) -> None:
        self.done = False
        self.pieces: list[_Piece] = []
        self.operands: list[Any] = []
        self._ahead = list(reversed(found))
        self._waiting = [_Waiting(END, found[-1])]
        self._is_whole_value = is_whole_value
        self._own_name = own_name

    def take_value(self) -> "Generator[None, None, None]":
        """With the signs and brackets that open before it."""
        while True:
            yield
            token = self._ahead.pop()
            kind = token.kind
            if kind == NUMBER:
                number = read_number(token)
                return self._push("value", [number.numerator, number.denominator], is_whole(token))
            if kind == NAME and self._ahead[-1].kind != "(":
                return self._take_name(token)
            if kind == NAME:
                self._ahead.pop()
                if token.text == "good":
                    return self._take_good()
                if token.text not in _ARGUMENTS:
                    raise UnknownName(token, _FUNCTIONS)
                kind = "call"
            elif kind in ("-", "+"):
                kind = "negate" if kind == "-" else "keep"
            elif kind == "not" and self._waiting[-1].binding > _BINDING["not"]:
                raise Mistake(token.at, 'put brackets round this "not" and what follows it')
            elif kind not in ("not", "("):
                raise _expected("a value", token)
            self._waiting.append(_Waiting(kind, token))

    def take_operator(self) -> "Generator[None, None, None]":
        """With the brackets that close before it."""
        waiting = self._waiting
        while self._ahead[-1].kind == ")":
            token = self._ahead.pop()
            yield from self._finish_above(0, token)
            if waiting[-1].kind == END:
                raise Mistake(token.at, "this bracket was never opened")
            self._close(waiting.pop())
        token = self._ahead.pop()
        kind = token.kind
        if kind in (END, ","):
            yield from self._finish_above(0, token)
            if kind == "," and waiting[-1].kind != "call":
                raise Mistake(token.at, "a comma goes between arguments; decimals take a point")
            if kind == END and waiting[-1].kind != END:
                raise Mistake(waiting[-1].token.at, "this bracket is never closed")
            waiting[-1].links.append(kind)
            self.done = kind == END
            return
        if kind not in _BINDING or kind == "not":
            raise _expected("an operator", token)
        gathers = kind in _OUTCOMES or kind in ("if", "else")  # the rest group from the left
        yield from self._finish_above(_BINDING[kind] - (0 if gathers else 1), token)
        last = waiting[-1]
        if kind in _OUTCOMES and last.kind in _OUTCOMES:
            last.links.append(kind)
        elif kind == "else":
            if last.kind != "if":
                raise Mistake(token.at, 'this "else" has no "if"')
            last.kind = kind
        elif kind == "if" and last.kind == "if":
            raise _expected('"else"', token)
        else:
            waiting.append(_Waiting(kind, token))

    def _take_name(self, token: Token) -> None:
        whole = self._is_whole_value(token)
        if whole is not None:
            self._push("own" if token.text == self._own_name else "value", token.text, whole)
        elif token.text in _TRUTHS:
            self._push("value", [_TRUTHS[token.text], 1], True)
        else:
            raise UnknownName(token)

    def _take_good(self) -> None:
        name = self._ahead.pop()
        if name.kind != NAME or self._ahead.pop().kind != ")":
            raise Mistake(name.at, "good takes one name")
        if self._is_whole_value(name) is None:
            raise UnknownName(name)
        self._push("good", name.text, True)

    def _push(self, operation: str, operand: "Any", whole: bool) -> None:
        if operand not in self.operands:
            self.operands.append(operand)
        self.pieces.append(_Piece(_step(operation, self.operands.index(operand)), whole))

    def _finish_above(self, binding: int, token: Token) -> "Generator[None, None, None]":
        while self._waiting[-1].binding > binding:
            operator = self._waiting.pop()
            if operator.kind == "if":
                raise _expected('"else"', token)
            self.pieces.append(self._join(operator))
            yield

    def _join(self, operator: _Waiting) -> _Piece:
        kind, right = operator.kind, self.pieces.pop()
        if kind == "keep":
            return right
        if kind in ("not", "negate"):
            return _Piece(right.steps + _step(kind), right.whole or kind == "not")
        if kind in _OUTCOMES:
            steps: list[int] = []
            for link in reversed(operator.links):
                steps = right.steps + _step("compare", _OUTCOMES[link] + 8 * len(steps)) + steps
                right = self.pieces.pop()
            return _Piece(right.steps + steps, True)
        left = self.pieces.pop()
        if kind == "else":
            chosen = self.pieces.pop()
            steps = chosen.steps + _step("skip", len(right.steps))
            steps = left.steps + _step("if", len(steps)) + steps + right.steps
            return _Piece(steps, chosen.whole and right.whole)
        whole = left.whole and right.whole
        if kind in ("and", "or"):
            return _Piece(left.steps + _step(kind, len(right.steps)) + right.steps, whole)
        if kind in _BITWISE and not whole:
            raise Mistake(operator.token.at, f"{kind} takes whole numbers; use round()")
        return _Piece(left.steps + right.steps + _step(kind), kind == "//" or whole and kind != "/")

    def _close(self, bracket: _Waiting) -> None:
        if bracket.kind != "call":
            return
        name, count, pieces = bracket.token.text, len(bracket.links), self.pieces
        if ("one" if count == 1 else "two" if count == 2 else "more") not in _ARGUMENTS[name]:
            noun = "argument" if name == "abs" else "arguments"
            raise Mistake(bracket.token.at, f"{name} takes {_ARGUMENTS[name]} {noun}")
        if name == "abs":
            pieces[-1].steps += _step(name)
            return
        if count == 1:
            self._push("value", [0, 1], True)
            pieces[-2].whole, count = True, 2
        if name == "round" and not pieces[-1].whole:
            raise Mistake(bracket.token.at, "round takes a whole number of decimals")
        first = pieces[-count]
        for other in pieces[1 - count :]:
            first.steps += other.steps + _step(name)
            first.whole = first.whole and other.whole
        del pieces[1 - count :]
