"""Numbers as people write them: 0.1 or 0,1, and 1000, 1,000, 1.000 or 1 000."""

import re
from collections.abc import Iterable
from decimal import Decimal

from .choices import DecimalMark

# A pattern for others to build on. What it matches may still be no number.
NUMBER = r"[-+−]?[.,]?[0-9]+(?:[.,'’ ][0-9]+)*(?:[eE][-+]?[0-9]{1,2})?"
_CHARACTERS = {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}


def readings(text: str) -> dict[DecimalMark, Decimal]:
    """What it means with each decimal mark that it can have."""
    found = {}
    text = text.replace("−", "-")
    for mark, character in _CHARACTERS.items():
        groups = "[" + ".,'’ ".replace(character, "") + "]"
        whole = rf"[0-9]{{0,20}}|[1-9][0-9]{{0,2}}({groups}[0-9]{{3}}){{1,6}}"
        pattern = rf"[-+]?({whole})([{character}][0-9]{{1,30}})?([eE][-+]?[0-9]{{1,2}})?"
        if re.fullmatch(pattern, text) and re.fullmatch(NUMBER, text):
            found[mark] = Decimal(re.sub(groups, "", text).replace(",", "."))
    return found


def mark_shown(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark, if some numbers can have only that one, and none only the other."""
    numbers = (readings(text) for cell in cells for text in re.findall(NUMBER, cell))
    marks = {mark for each in numbers if len(each) == 1 for mark in each}
    return marks.pop() if len(marks) == 1 else None


def whole_number(text: str) -> int | None:
    """Since it has no fraction, 30.001 can only be 30001. But 1.000 can be either, and is None."""
    whole = {int(each) for each in readings(text).values() if each == int(each)}
    return whole.pop() if len(whole) == 1 else None


def as_json_number(number: Decimal) -> int | float:
    return int(number) if number == int(number) else float(f"{number:.15g}")
