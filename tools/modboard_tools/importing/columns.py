"""Which column holds what: by its heading, and where headings are used loosely, by its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from modboard.config.problems import quoted, suggestion

from ..errors import BadUsage
from . import words
from .choices import UnusableRow

if TYPE_CHECKING:
    from .sheet import Line, Sheet

_SCALE = (
    r"scal(e|es|ing)|scalefactor|gain|factor|multipl\w+|divi[sd]\w+|resolution|ratio|coefficient"
    r"|decimals|decimal places|exponent|precision|accuracy|sf|faktor|skalierung\w*|auflosung"
    r"|teiler|echelle|facteur|escala|scala|weight"
)
# The first that matches a heading wins, so "register name" is a name, and no address.
_HEADINGS = {
    "": r"\b(default|range|step|end|last|level|(slave|unit|device) (id|address)|dbus obj|hi|lo)\b",
    "not_available": r"\b(not available|nan|not a number|invalid value)\b",
    "function": r"\b(function ?codes?|fc|funktionscode|(read|modbus) function)\b|^func(tion)?s?$",
    "size": r"\b(size|length|len|quantity|qty|count|words|bytes|lange|anzahl|taille|longueur)\b"
    r"|\b(number|no|num|nr) of\b|^(of )?(registers|regs)$",
    "table": r"\b(table|area|tabelle)\b",
    "order": r"\b((byte|word) ?order|endian\w*|swap)\b|^order$",
    "writable": r"\bwrite?able\b",
    "read_only": r"^read ?only$",
    "access": r"\b(access|r ?w|ro rw|read ?write|permissions?|attribute|zugriff|acces|acceso)\b",
    "scale": rf"\b({_SCALE})\b",
    "type": r"\b(types?|datatype|format|typ|datentyp|tipo|encoding)\b",
    "unit": r"\b(units?|uom|einheit|unite|unidad|unita)\b",
    "name": r"\b(name|label|bezeichnung|nom|nombre|nome)\b|^(signal|tag|variable|point|item)$"
    r"|^(parameters?|parametre|measurement|value|data point|messwert)$",
    "description": r"\b(descri\w+|desc|meaning|designation|content|beschreibung)\b",
    "remark": r"\b(comments?|remarks?|notes?|kommentar|bemerkung)\b",
    "bit": r"^bit( (number|no|position|index|offset))?$",
    "address": r"\b(add?ress\w*|addr|adr|registers?|registre|registro|reg|reference|ref|hex"
    r"|registeradresse|direccion|indirizzo)\b|^(dec|decimal)$",
    "offset": r"\boffset\b",
}
# What --column may name.
ROLES = ("address", "name", "type", "scale", "unit", "access", "table", "size", "description")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # ASCII, as typed in East Asia
_FIXED_POINT = re.compile(r"fix([0-9])|temp", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    literal: bool = False  # whether "none" and "-" are what they say

    def of(self, line: "Line") -> str:
        """Its cell in that row; empty for a dash and the like."""
        cell = line.cells[self.index] if self.index < len(line.cells) else ""
        if self.literal:
            return cell
        cell = cell.translate(_FULL_WIDTH)
        return "" if words.is_blank(cell) else cell

    def says(self, pattern: str) -> bool:
        return bool(re.search(rf"\b({pattern})\b", words.plain(self.heading)))


Columns = dict[str, list[Column]]  # by role, the likeliest first


def heading_score(cells: list[str], chosen: dict[str, str]) -> int:
    """How much a row looks like the headings. Without one for the addresses, 0."""
    roles = {_role(cell, chosen) for cell in cells} - {""}
    if "address" in chosen and words.plain(chosen["address"]) not in map(words.plain, cells):
        return 0
    if len(cells) == 1 and len(cells[0].split()) > 2:  # a title
        return 0
    return len(roles) if roles & {"address", "offset"} else 0


def continues_headings(cells: list[str]) -> bool:
    """Whether the row below the headings has more of them, as under a merged cell."""
    known = {_role(cell, {}) for cell in cells} - {""}
    return len(known) > 1 and not any(cell[:1].isdigit() or _is_type(cell) for cell in cells)


def find_columns(sheet: "Sheet", chosen: dict[str, str]) -> Columns:
    headings = sheet.header.cells
    for role, heading in chosen.items():
        if words.plain(heading) not in map(words.plain, headings):
            hint = suggestion(heading, headings)
            raise BadUsage(f"--column {role}: no column is headed {quoted(heading)}{hint}")
    found: Columns = {}
    for index, heading in enumerate(headings):
        column = Column(index, heading)
        role = _role(heading, chosen)
        if role not in chosen:
            role = _by_cells(role, _cells(column, sheet))
        if role:
            found.setdefault(role, []).append(column)
    if "address" not in found:
        found["address"] = found.pop("offset")
    # Some lists put a service or a group under "name", and the row's own name under "description".
    names = found.pop("name", [])
    candidates = names + ([] if "name" in chosen else found.get("description", []))
    if candidates:
        variety = {column: len(set(_cells(column, sheet))) for column in candidates}
        enough = max(variety.values()) / 2
        found["name"] = [next(column for column in candidates if variety[column] >= enough)]
    described = [each for each in found.pop("description", []) if each not in found.get("name", ())]
    if described := described + found.pop("remark", []):
        found["description"] = described[:1]
    return found


def own_columns(header: "Line") -> Columns:
    """Those of `modboard map`."""
    roles = {role: role for role in (*ROLES, "order")} | {"unit_of_measurement": "unit"}
    return {
        roles[heading]: [Column(index, heading, literal=True)]
        for index, heading in enumerate(header.cells)
        if heading in roles
    }


def fixed_point_decimals(cell: str) -> int | None:
    """SMA's formats: FIX2 is hundredths, and TEMP tenths."""
    found = _FIXED_POINT.fullmatch(cell)
    return int(found[1] or 1) if found else None


def _role(heading: str, chosen: dict[str, str]) -> str:
    text = words.plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    for role, wanted in chosen.items():
        if words.plain(wanted) == words.plain(heading):
            return role
    if re.search(r"\bunits?\b", text) and "range" in text:  # "Range / Unit"
        text = "unit"
    role = next((role for role, pattern in _HEADINGS.items() if re.search(pattern, text)), "")
    return "" if role in chosen else role


def _cells(column: Column, sheet: "Sheet") -> list[str]:
    """Without titles, or headings that are repeated."""
    lines = (line for line in sheet.body if len(line.cells) > 1)
    return [cell for line in lines if (cell := column.of(line)) not in ("", column.heading)]


def _by_cells(role: str, cells: list[str]) -> str:
    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(cell)) for cell in cells) * 2 > len(cells)

    if not role and any(re.fullmatch("FIX[0-9]", cell) for cell in cells):
        return "fixed_point"  # under a heading in any language
    if role == "type" and not mostly(_is_type):
        if any(fixed_point_decimals(cell) is not None for cell in cells):
            return "fixed_point"
        if mostly(words.access_named):
            return "access"
        if mostly(words.table_named):
            return "table"
        return "type" if any(map(_is_type, cells)) else "other_type"
    if role == "unit" and cells and all(cell.isdigit() for cell in cells):
        return ""  # the device's unit id
    if role == "function" and not mostly(lambda cell: len(cell) < 24 and words.functions_in(cell)):
        return "table" if mostly(words.table_named) else "description"
    if role == "size" and not mostly(lambda cell: cell[0].isdigit()):
        return "description"  # "Quantity", as in what is measured
    if role == "name" and cells and mostly(str.isdigit):
        return ""
    return role


def _is_type(cell: str) -> bool:
    try:
        return words.type_named(cell) is not None and words.table_named(cell) is None
    except UnusableRow:
        return True
