"""A CSV file as a spreadsheet saves it: any usual encoding and separator, and titles on top."""

import codecs
import csv
import io
import re
import unicodedata
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from modboard.config.problems import printable, quoted

from ..errors import BadUsage, Failure
from .choices import Choices, Report
from .columns import continues_headings, heading_score

MOST_BYTES = 4_000_000
MOST_LINES = 20_000
_MOST_COLUMNS = 200
_MOST_TITLE_ROWS = 100
_LONGEST_CELL = 500  # more than any key takes; the rest is dropped
_SEPARATORS = ",;\t|"
_MARKS = {  # UTF-32's comes first, since it starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_CSV = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x1a\0"))


class Line(NamedTuple):
    number: int
    cells: list[str]


class Sheet(NamedTuple):
    titles: list[Line]
    header: Line
    body: list[Line]  # without the blank rows


def read_sheet(path: Path, choices: Choices, report: Report) -> Sheet:
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise Failure(f"{path} is larger than {MOST_BYTES:,} bytes; keep only the rows you need")
    if data.startswith(_NOT_CSV):
        raise Failure(f"{path} is not CSV; open it in a spreadsheet, and save the list as CSV")
    text = unicodedata.normalize("NFC", _decode(data, choices.encoding, report))
    text = text.translate(_INVISIBLE)

    # The separator and the header are found together: they are what gives the most known headings.
    best, separator, header = 0, "", None
    for each in _SEPARATORS:
        for line in _split(text, each, _MOST_TITLE_ROWS):
            if (score := heading_score(line.cells, choices.columns)) > best:
                best, separator, header = score, each, line
    if header is None:
        wanted = quoted(choices.columns.get("address", "Address"))
        raise Failure(
            f"{path} has no row of headings with one for the addresses, such as {wanted};"
            ' add one, or name that column with --column "address=HEADING"'
        )
    lines = _split(text, separator, MOST_LINES + 1, width=len(header.cells))
    if len(lines) > MOST_LINES:
        raise Failure(f"{path} has more than {MOST_LINES:,} rows; keep only those you need")
    position = lines.index(header)
    titles, body = lines[:position], lines[position + 1 :]
    if body and continues_headings(body[0].cells):
        header = _joined(header, body.pop(0))
    return Sheet(titles, header, body)


def _joined(upper: Line, lower: Line) -> Line:
    pairs = zip_longest(upper.cells, lower.cells, fillvalue="")
    return Line(upper.number, [below or above for above, below in pairs])


def _decode(data: bytes, encoding: str | None, report: Report) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _utf16_without_a_mark(data[:1000])
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise BadUsage(f"--encoding {encoding} is not known; try cp1250, cp1251 or gbk") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    number = len(data[: start + 1].splitlines())
    if encoding:
        raise Failure(f"line {number} is not {encoding} text; save the list as CSV UTF-8")
    # Western text has no runs of accents, and nothing that looks like UTF-8's.
    if re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data):
        raise BadUsage(
            f"line {number} is not UTF-8; save the list as CSV UTF-8, or name its code page,"
            " such as --encoding cp1251, gbk or cp1252"
        )
    # What Excel's plain "CSV" is in the West. A wrong guess spoils only words, and is shown.
    sample = data[max(0, start - 15) : start + 15].decode("cp1252", "replace")
    report.notes.append(
        f"the file is not UTF-8, and was read as Windows-1252; if {quoted(_clean(sample))}"
        f" on line {number} is wrong, name its code page, such as --encoding cp1250"
    )
    return data.decode("cp1252", "replace")


def _utf16_without_a_mark(start: bytes) -> str | None:
    if start.count(0) <= len(start) // 4:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _split(text: str, separator: str, most: int, width: int = 0) -> list[Line]:
    """With the table's `width`, a quote left open is an error: it would swallow rows unseen."""
    csv.field_size_limit(MOST_BYTES)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    lines: list[Line] = []
    number = 1
    for cells in reader:
        for cell in cells if width > 1 else ():
            if any(part.count(separator) >= width - 1 for part in cell.split("\n")[1:]):
                raise Failure(f'line {number} opens a quote (") that takes in the next rows too')
        cells = [_clean(cell) for cell in cells[:_MOST_COLUMNS]]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
        if len(lines) == most:
            break
        number = reader.line_num + 1
    return lines


def _clean(cell: str) -> str:
    text = printable(" ".join(cell.split()))[:_LONGEST_CELL]
    # How a cell is kept from losing its leading zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
