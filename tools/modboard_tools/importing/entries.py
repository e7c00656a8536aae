"""Gives each value of the other device a name, and a place in the board's own map."""

import keyword
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from modboard.config.problems import quoted
from modbus.model.model import TABLES

from ..errors import BadUsage, Failure
from . import words
from .choices import Choices, Report, Skipped
from .numbers import as_json_number
from .registers import Register, RegisterList
from .sheet import read_sheet

Entry = dict[str, Any]

# A configuration's limits.
_MOST_ENTRIES = 4096
_NAME_BYTES = 64
_UNIT_BYTES = 32
_DESCRIPTION_BYTES = 200
_SCALE_FACTOR = re.compile(r"(?:[a-z_]SF|_sf|(?i:scale_?factor))$")  # as in SunSpec


def import_entries(path: Path, choices: Choices, report: Report) -> dict[str, list[Entry]]:
    """The entries, by table. Raises BadUsage with the questions that the list leaves open."""
    listed = RegisterList(read_sheet(path, choices, report), choices, report)
    registers = listed.read()
    if report.questions:
        flags = " and ".join(report.questions)
        raise BadUsage(f"{path} is ambiguous without {flags}", list(report.questions.values()))
    registers = [one for each in _without_overlaps(registers, report) for one in _singly(each)]
    report.skipped.sort()
    if not registers:
        causes = [f"line {line}: {cause}" for line, cause in report.skipped]
        raise Failure(f"{path} has no row that can be imported", causes)
    if not listed.is_own_map:
        for register in registers:
            _make_name_a_word(register)
        if unused := listed.unused_headings():
            report.notes.append(f"these columns were not used: {', '.join(map(quoted, unused))}")
        if factor := next((each for each in registers if _SCALE_FACTOR.search(each.name)), None):
            report.notes.append(
                f"line {factor.line} holds a scale factor, which is not applied: read it once,"
                ' and give the values that it belongs to their "scale"'
            )
    if not choices.order and any(_is_wide(each) and not each.order for each in registers):
        report.notes.append(
            "values of several registers were taken to have the high word first;"
            " if they read wrongly, pass --order CDAB"
        )
    _make_names_unique(registers, choices.prefix)
    return _lay_out(registers, choices)


def _without_overlaps(registers: list[Register], report: Report) -> Iterator[Register]:
    """The earlier row keeps its place."""
    taken: dict[tuple[str, int, int | None], int] = {}
    for register in registers:
        end = register.address + register.size
        spots = [(register.table, each, register.bit) for each in range(register.address, end)]
        if other := next((taken[spot] for spot in spots if spot in taken), None):
            cause = f"{quoted(register.name)}: its address overlaps that of line {other}"
            report.skipped.append(Skipped(register.line, cause))
        else:
            taken |= dict.fromkeys(spots, register.line)
            yield register


def _singly(register: Register) -> Iterator[Register]:
    """An entry with a source is one value."""
    if register.count == 1 or register.type == "string":
        yield register
        return
    for index in range(register.count):
        address = register.address + index * words.WIDTHS[register.type]
        name = register.name and f"{register.name}_{index}"
        yield replace(register, address=address, name=name, count=1)


def _is_wide(register: Register) -> bool:
    return words.WIDTHS.get(register.type, 1) > 1


def _make_name_a_word(register: Register) -> None:
    """So that a formula can use it. The vendor's own words go to the description."""
    if not register.name or (register.name.isidentifier() and not keyword.iskeyword(register.name)):
        return
    register.description = ": ".join(filter(None, (register.name, register.description)))
    word = "_".join(re.findall(r"[^\W_]+", register.name.lower()))
    register.name = f"value_{word}" if word[:1].isdigit() or keyword.iskeyword(word) else word


def _make_names_unique(registers: list[Register], prefix: str) -> None:
    used = set()
    for register in registers:
        if register.name:
            wanted = prefix + register.name
            name, number = _cut(wanted, _NAME_BYTES), 1
            while name in used:
                number += 1
                name = f"{_cut(wanted, _NAME_BYTES - 6)}_{number}"
            used.add(name)
            register.name = name


def _cut(text: str, most_bytes: int) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore")


def _lay_out(registers: list[Register], choices: Choices) -> dict[str, list[Entry]]:
    """At the device's own addresses, or from --start on. A register's bit is a discrete input."""
    tables: dict[str, list[Entry]] = {table: [] for table in TABLES}
    free = dict.fromkeys(TABLES, choices.start or 0)
    for register in sorted(registers, key=lambda each: (each.bit is not None, each.address)):
        table = register.table if register.bit is None else "discrete_inputs"
        in_place = choices.start is None and register.bit is None
        address = register.address if in_place else free[table]
        free[table] = address + register.size
        if free[table] > 0x10000:
            raise BadUsage(f"{table} would end past address 65535; pass a lower --start")
        if len(tables[table]) == _MOST_ENTRIES:
            raise Failure(f"{table} takes {_MOST_ENTRIES:,} entries; keep only the rows you need")
        tables[table].append(_entry(register, table, address, choices))
    return {table: entries for table, entries in tables.items() if entries}


def _entry(register: Register, table: str, address: int, choices: Choices) -> Entry:
    order = register.order or (choices.order if _is_wide(register) else None)
    form = {
        "type": None if register.type == "bool" else register.type,
        "count": register.count if register.type == "string" else None,
        "order": None if order == "ABCD" else order,
    }
    source = {"poll": choices.poll, "table": register.table, "address": register.address}
    if register.scale < 0:  # which only a source can have
        source |= form | {"scale": as_json_number(register.scale)}
    codes = register.not_available or (_extreme(register.type) if choices.not_available else [])
    unit, description = register.unit, register.description
    if len(unit.encode()) > _UNIT_BYTES or re.search(
        "[0-9] ?[=:]", unit
    ):  # no unit, but a list of codes or the like
        unit, description = "", ": ".join(filter(None, (description, unit)))
    return _given(
        address=address,
        name=register.name or None,
        **form,
        scale=None if abs(register.scale) == 1 else as_json_number(abs(register.scale)),
        unit_of_measurement=unit or None,
        read_only=(table in ("coils", "holding_registers") and not register.writable) or None,
        source=_given(**source, bit=register.bit, not_available=codes or None),
        description=_cut(description, _DESCRIPTION_BYTES) or None,
    )


def _extreme(kind: str) -> list[int | float]:
    if "int" not in kind:
        return []
    bits = 16 * words.WIDTHS[kind]
    return [(1 << bits) - 1 if kind.startswith("u") else -(1 << bits - 1)]


def _given(**keys: Any) -> Entry:
    return {key: value for key, value in keys.items() if value is not None}
