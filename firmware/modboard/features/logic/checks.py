"""What the checks of formulas and of rules share: the names, and what stands behind them."""

from ...config.problems import quoted, suggesting
from ...startup.plan import Entry
from .given import from_json
from .parser import UnknownName, parse
from .tokens import Mistake, Token, is_name

if False:  # for the type checker
    from collections.abc import Generator, Iterator
    from typing import Any

    from ...config import Review

LONGEST = 200  # of an expression; the stack in program.py follows from it
_ONLY_WORDS = " A formula can use only names of letters, digits and _"


def ram(review: "Review") -> int:
    return 1500 + 200 * len(list(review.entries("is_operand")))


def program_ram(program: "dict[str, Any]") -> int:
    return 60 + 4 * len(program["steps"]) + 20 * len(program["operands"])


def named(review: "Review", name: str) -> "Entry | None":
    """None too for an entry that was refused."""
    if name not in review.names:
        return None
    table, index = review.names[name][:-1].split("[")
    return Entry(review, table, int(index)) if review.config[table][int(index)] else None


def is_one_number(entry: Entry) -> bool:
    return entry.get("count", 1) == 1 and entry.get("type") != "string"


def compile_text(
    review: "Review", text: str, place: str, own_name: "str | None" = None
) -> "Generator[None, None, dict[str, Any] | None]":
    """The program, with the entries that it names marked; or None, with a problem added."""
    try:
        program = yield from parse(text, lambda token: _is_whole(review, token), own_name)
    except Mistake as mistake:
        hint = yield from _unusable_name(review, text, mistake.at - 1)
        if not hint and isinstance(mistake, UnknownName):
            hint = yield from suggest(mistake.name, mistake.functions or review.names, True)
        review.problems.add(place, f"at character {mistake.at}, {mistake.cause}{hint}")
        return None
    for entry in operands_of(review, program):
        entry.keys["is_operand"] = True
    return program


def _unusable_name(review: "Review", text: str, at: int) -> "Generator[None, None, str]":
    """For a mistake within a name such as "set-point" or "room 2", which reads as several words."""
    for name in review.names:
        yield
        start = text.find(name, max(0, at - len(name) + 1))
        if 0 <= start <= at and not is_name(name):
            return f"; rename {quoted(name)}.{_ONLY_WORDS}"
    return ""


def operands_of(review: "Review", program: "dict[str, Any]") -> "Iterator[Entry]":
    for operand in program["operands"]:
        if isinstance(operand, str) and (entry := named(review, operand)):
            yield entry


def suggest(word: str, choices: "Any", in_formula: bool = False) -> "Generator[None, None, str]":
    hint = yield from suggesting(word, choices)
    if hint and in_formula and not is_name(hint[hint.index('"') + 1 : -2]):
        hint += _ONLY_WORDS
    return hint


def behind(review: "Review", entry: Entry) -> "Generator[None, None, list[Entry]]":
    """The entries that a mirror shows, through any further mirrors. Any other shows itself."""
    found: list[Entry] = []
    spans = [(entry, entry.address, entry.address + entry.size - 1)]
    while spans:
        shown, first, last = spans.pop()
        if "mirror" not in shown:
            found.append(shown)
        elif not review.problems.under(shown.path):  # a refused one may show itself
            width = 16 if shown.table.bits and "registers" in shown["mirror"] else 1
            start = shown.get("mirror_address", shown.address)
            first = start + (first - shown.address) // width
            last = start + (last - shown.address) // width
            for source in review.entries(tables=shown["mirror"]):
                end = source.address + source.size - 1
                if source.address <= last and first <= end:
                    spans.append((source, max(first, source.address), min(last, end)))
                yield
    return found


def _is_whole(review: "Review", token: Token) -> "bool | None":
    entry = named(review, token.text)
    if not entry:
        return True if token.text in review.names else None
    if not is_one_number(entry):
        raise Mistake(token.at, f"{quoted(token.text)} is text or a range, and not one number")
    if review.problems.under(entry.path):  # its scale may be the problem
        return True
    return entry.get("type", "")[:1] != "f" and from_json(entry.get("scale", 1)).denominator == 1
