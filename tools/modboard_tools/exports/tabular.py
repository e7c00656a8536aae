"""The map as rows: CSV and Markdown."""

import csv
import io
import re
import unicodedata
from typing import Any

from modboard.config.checker import Review
from modboard.config.problems import printable

from ..configuration import rows
from ..references import to_reference

COLUMNS = (
    *("table", "address", "reference", "size", "name", "type", "order", "scale", "min", "max"),
    *("access", "source", "description", "unit_of_measurement"),
)
# All ASCII punctuation, but for the commas, and underscores within a word, that are never markup.
_MARKUP = re.compile(r"[!-+\-./:-@\[-^`{-~]|(?<![^\W_])_|_(?![^\W_])")
_FREE_TEXT = ("name", "source", "description", "unit_of_measurement")
# For people, the unit stands by the scale. In CSV it is last, where it moves no other column.
_READING_ORDER = (*COLUMNS[:8], COLUMNS[-1], *COLUMNS[8:-1])


def records(plan: Review) -> list[dict[str, Any]]:
    """None stands for what an entry does not say."""
    found = []
    for row in rows(plan):
        known = {**row.entry, **vars(row), "reference": to_reference(row.table, row.address)}
        if row.type[-2:] in ("32", "64"):
            known.setdefault("order", "ABCD")
        found.append({key: None if known.get(key) == "" else known.get(key) for key in COLUMNS})
    return found


def used_columns(entries: list[dict[str, Any]]) -> list[str]:
    used = [key for key in _READING_ORDER if any(entry[key] is not None for entry in entries)]
    return used or list(_READING_ORDER)


def as_csv(entries: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([_no_formula(entry[key]) for key in COLUMNS] for entry in entries)
    # Without a byte-order mark, Excel takes the file to be in the PC's own code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _no_formula(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # Where the separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join("'" * _is_formula(part) + part for part in printable(cell).split(";"))


def unguarded(cell: str) -> str:
    """The text of a cell that `as_csv` wrote."""
    parts = cell.split(";")
    return ";".join(p[1:] if p[:1] == "'" and _is_formula(p[1:]) else p for p in parts)


def _is_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lstrip(' "')[:1] in ("=", "+", "-", "@")


def as_markdown(entries: list[dict[str, Any]]) -> str:
    columns = used_columns(entries)
    lines = [columns, ["---"] * len(columns)]
    lines += [[_no_markup(key, entry[key]) for key in columns] for entry in entries]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _no_markup(key: str, cell: object) -> str:
    text = "" if cell is None else printable(str(cell))
    return _MARKUP.sub(r"\\\g<0>", text) if key in _FREE_TEXT else text
