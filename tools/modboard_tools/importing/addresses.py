"""How a list numbers its registers, and from that each row's address on the wire.

Numbers alone rarely settle it. 30775 is input register 774 in the old one-based references, but
several makers of inverters mean address 30775; and 3000 is address 2999 to some.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from modboard.config.problems import quoted

from ..references import from_reference
from . import words
from .choices import Choices, Notation, Report, UnusableRow
from .columns import Column, Columns
from .numbers import whole_number
from .sheet import Line

_MARKED_HEX = re.compile(r"(?:0x|\$|16#|&h)([0-9a-f]{1,8})|([0-9a-f]{1,5}) ?h", re.IGNORECASE)
_BARE_HEX = re.compile(r"[0-9a-f]{1,4}|[0-9a-f]{2} [0-9a-f]{2}", re.IGNORECASE)
_RANGE = re.compile(r" ?(?:[-–~…]|\.\.\.?| to ) ?")
_ZERO_BASED = r"(zero|0) based|base 0|pdu|wire|protocol|offset"
_ONE_BASED = r"(one|1) based|base 1"
_REFERENCE = r"reference|ref|modicon|plc"
_EXPLAINED = {
    Notation.REFERENCE: "references: 30001 is input register 0, and 40001 holding register 0",
    Notation.ZERO_BASED: "the zero-based addresses on the wire",
    Notation.ONE_BASED: "one-based: each is one more than its address on the wire",
    Notation.HEX: "hexadecimal addresses on the wire",
}


class Place(NamedTuple):
    address: int
    table: str | None = None
    size: int | None = None  # where the cell gives a range


@dataclass(frozen=True)
class Numbering:
    column: Column
    notation: Notation
    references: Column | None = None  # a second column, which gives the tables

    def place(self, line: Line) -> Place:
        cell = self.column.of(line)
        if not cell:
            raise UnusableRow("it has no address")
        first, *rest = ends = [_place(end, self.notation) for end in _RANGE.split(cell)]
        if first is None or None in ends or len(ends) > 2:
            kind = "a reference such as 40001" if self.notation is Notation.REFERENCE else None
            raise UnusableRow(f"{quoted(cell)} is not {kind or 'an address from 0 to 65535'}")
        if rest and rest[0]:
            first = first._replace(size=rest[0].address - first.address + 1)
        if self.references and (text := _first(self.references, line)):
            other = _place(text, Notation.REFERENCE)
            if not other or other.address != first.address:
                raise UnusableRow(f"its addresses {quoted(cell)} and {quoted(text)} disagree")
            first = first._replace(table=other.table)
        return first


def settle_numbering(
    columns: Columns, body: Sequence[Line], choices: Choices, report: Report
) -> Numbering | None:
    """None, with a question in the report, if the list does not settle it."""
    candidates = [each for each in columns["address"] if _numbers(each, body)]
    candidates = candidates or columns["address"]
    if chosen := choices.addresses:
        fitting = (each for each in candidates if _is_hex(each, body) == (chosen is Notation.HEX))
        return Numbering(next(fitting, candidates[0]), chosen)
    numbering = _by_two_columns(candidates, columns.get("offset", []), body)
    for column in candidates:
        if not numbering and (notation := _evident(column, columns, body, choices.table)):
            numbering = Numbering(column, notation)
    if numbering:
        heading = quoted(numbering.column.heading)
        report.notes.append(
            f"{heading} was read as {_EXPLAINED[numbering.notation]} (--addresses changes that)"
        )
        return numbering
    if not _numbers(candidates[0], body):  # then each row says what is wrong with it
        return Numbering(candidates[0], Notation.ZERO_BASED)
    line = next(line for line in body if _numbers(candidates[0], [line]))
    text = _first(candidates[0], line)
    meanings = [
        f"--addresses {notation.value} for {place.table or 'address'} {place.address}"
        for notation in Notation
        if (place := _place(text, notation))
        and (notation is not Notation.HEX or text[0] == "0")
        and (notation is not Notation.REFERENCE or len(text) > 4)
    ]
    question = f"the list does not say what {text} is on the wire: pass {', or '.join(meanings)}"
    report.ask("--addresses", line.number, question)
    return None


def _by_two_columns(
    candidates: list[Column], offsets: list[Column], body: Sequence[Line]
) -> Numbering | None:
    """Many lists give the address on the wire beside the manual's number."""
    for wire in candidates + offsets:
        notation = Notation.HEX if _is_hex(wire, body) else Notation.ZERO_BASED
        for other in candidates:
            if other is wire or _is_hex(other, body):
                continue
            # Small numbers would be coils as references.
            large = max(_numbers(other, body), default=0) > 10_000
            for theirs in [Notation.REFERENCE] * large + [Notation.ONE_BASED]:
                pairs = [
                    (_place(_first(wire, line), notation), _place(_first(other, line), theirs))
                    for line in body
                ]
                agreed = [a.address == b.address for a, b in pairs if a and b]
                if sum(agreed) * 2 > len(agreed):
                    return Numbering(
                        wire, notation, other if theirs is Notation.REFERENCE else None
                    )
    return None


def _evident(
    column: Column, columns: Columns, body: Sequence[Line], table: str | None
) -> Notation | None:
    numbers = _numbers(column, body)
    texts = [text for line in body if (text := _first(column, line))]
    if _is_hex(column, body):
        return Notation.HEX
    if not numbers:
        return None
    if sum(number > 0xFFFF for number in numbers) * 2 > len(numbers):
        return Notation.REFERENCE
    if column.says(_ZERO_BASED):
        return Notation.ZERO_BASED
    if all(_place(str(number), Notation.REFERENCE) for number in numbers) and max(numbers) > 9999:
        likely = _start_as_references(numbers) and not _belies_references(
            column, columns, body, table
        )
        return Notation.REFERENCE if likely or column.says(_REFERENCE) else None
    if column.says(_ONE_BASED):
        return Notation.ONE_BASED
    padded = any(re.fullmatch("0[0-9]{3}", text) for text in texts)  # as hexadecimal often is
    return Notation.ZERO_BASED if 0 in numbers and not padded else None


def _start_as_references(numbers: list[int]) -> bool:
    """At a table's first reference, and staying near it."""
    near = all(number % 10_000 < 1000 for number in numbers if number <= 0xFFFF)
    return near and bool({10001, 30001, 40001} & set(numbers))


def _belies_references(
    column: Column, columns: Columns, body: Sequence[Line], table: str | None
) -> bool:
    # SMA's lists start at address 30001, and SunSpec's at address 40000, called 40001.
    cells = (cell for line in body for cell in line.cells)
    if "fixed_point" in columns or any(re.search(r"(?i)\bsuns(pec|sf)?\b", c) for c in cells):
        return True
    for line in body:
        if not (place := _place(_first(column, line), Notation.REFERENCE)):
            continue
        named = {words.table_named(each.of(line)) for each in columns.get("table", ())}
        if (named | {table}) - {None, place.table}:
            return True
        access = {words.access_named(each.of(line)) for each in columns.get("access", ())}
        if place.table == "input_registers" and access & {"read/write", "write"}:
            return True
    return False


def _is_hex(column: Column, body: Sequence[Line]) -> bool:
    texts = [text for line in body if (text := _first(column, line))]
    if sum(bool(_MARKED_HEX.fullmatch(text)) for text in texts) * 2 > len(texts):
        return True
    lettered = re.compile(r"(?=.*[a-f])[0-9][0-9a-f] ?[0-9a-f]{2}", re.IGNORECASE)
    all_fit = all(_BARE_HEX.fullmatch(text) for text in texts if text[0].isdigit())
    return all_fit and (column.says("hex|hexadecimal") or any(map(lettered.fullmatch, texts)))


def _first(column: Column, line: Line) -> str:
    return _RANGE.split(column.of(line))[0]


def _numbers(column: Column, body: Sequence[Line]) -> list[int]:
    notation = Notation.HEX if _is_hex(column, body) else Notation.ZERO_BASED
    found = (_number(_first(column, line), notation) for line in body)
    return [number for number in found if number is not None]


def _number(text: str, notation: Notation) -> int | None:
    if marked := _MARKED_HEX.fullmatch(text):
        return int(marked[1] or marked[2], 16)
    if notation is Notation.HEX:
        return int(text.replace(" ", ""), 16) if _BARE_HEX.fullmatch(text) else None
    # A spreadsheet turns the hexadecimal 12E3 into 1.2E+04, and may round a narrow column so.
    return None if "e" in text.lower() else whole_number(text.removeprefix("'"))


def _place(text: str, notation: Notation) -> Place | None:
    number = _number(text, notation)
    if number is None:
        return None
    if notation is Notation.REFERENCE:
        # A spreadsheet drops the zeros that a coil's reference starts with.
        digits = text if text.isdigit() and len(text) == 6 else f"{number:05}"
        found = None if _MARKED_HEX.fullmatch(text) else from_reference(digits)
        return Place(found[1], found[0]) if found else None
    address = number - (notation is Notation.ONE_BASED)
    return Place(address) if 0 <= address <= 0xFFFF else None
