"""Each row of the list, as a value in the other device."""

import re
from dataclasses import dataclass, field, replace
from decimal import Decimal

from modboard.config.problems import quoted

from ..exports import tabular
from ..references import BIT_TABLES
from ..units import unit_symbol
from . import words
from .addresses import Place, settle_numbering
from .choices import Choices, Gain, Notation, Report, Skipped, UnusableRow
from .columns import find_columns, own_columns
from .numbers import as_json_number, readings, whole_number
from .scales import Scales
from .sheet import Line, Sheet

_MOST_REGISTERS = 125  # in one request, and a value is never split between two
_SCALE_IN_WORDS = re.compile(r"(?:\bx|[×*/]) ?10+\b|\b0[.,]0*1(?![0-9])")
_RESERVED = re.compile(r"(reserved?|reserviert|not used|unused|spare)( [0-9]+)?")


@dataclass
class Register:
    line: int
    table: str
    address: int
    name: str
    description: str
    writable: bool
    type: str = "bool"
    count: int = 1  # of values; for a string, of registers
    order: str | None = None
    scale: Decimal = Decimal(1)
    unit: str = ""
    bit: int | None = None
    not_available: list[int | float] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.count * words.WIDTHS.get(self.type, 1)


class RegisterList:
    def __init__(self, sheet: Sheet, choices: Choices, report: Report) -> None:
        self.is_own_map = set(sheet.header.cells) >= set(tabular.COLUMNS[:6])
        if self.is_own_map:
            body = [Line(n, list(map(tabular.unguarded, cells))) for n, cells in sheet.body]
            sheet = sheet._replace(body=body)
            choices = replace(choices, addresses=Notation.ZERO_BASED, gain=Gain.MULTIPLY)
            self._columns = own_columns(sheet.header)
        else:
            self._columns = find_columns(sheet, choices.columns)
        self._sheet, self._choices, self._report = sheet, choices, report
        if "type" not in self._columns and not choices.type:  # then each row says what it holds
            self._columns["type"] = self._columns.get("other_type", [])
        self._columns.pop("other_type", None)
        self._numbering = settle_numbering(self._columns, sheet.body, choices, report)
        self._scales = Scales(self._columns, sheet.body, choices, report)
        self._sizes_are_bytes = self._find_if_sizes_are_bytes()
        self._section: str | None = None  # the table that the last title named

    def unused_headings(self) -> list[str]:
        used = {column.index for columns in self._columns.values() for column in columns}
        cells = self._sheet.header.cells
        return [heading for index, heading in enumerate(cells) if heading and index not in used]

    def read(self) -> list[Register]:
        registers = []
        for line in self._sheet.titles:
            self._section = words.table_in_title(" ".join(line.cells)) or self._section
        for line in self._sheet.body:
            if line.cells == self._sheet.header.cells:  # repeated on each page
                continue
            filled = [cell for cell in line.cells if cell]
            if len(filled) == 1 and (table := words.table_in_title(filled[0])):
                self._section = table
                continue
            try:
                registers.append(self._register(line))
            except UnusableRow as cause:
                label = self._cell("name", line) or filled[0]
                self._report.skipped.append(Skipped(line.number, f"{quoted(label)}: {cause}"))
        return registers

    def _cell(self, role: str, line: Line) -> str:
        return next(filter(None, (column.of(line) for column in self._columns.get(role, ()))), "")

    def _register(self, line: Line) -> Register:
        if len(line.cells) > len(self._sheet.header.cells):
            raise UnusableRow("it has more cells than there are headings; is a comma unquoted?")
        if not self.is_own_map and _RESERVED.fullmatch(words.plain(self._cell("name", line))):
            raise UnusableRow("it holds no value")
        # With the numbering in question nothing is imported, but the other questions are wanted.
        place = self._numbering.place(line) if self._numbering else Place(0)
        table = self._table(line, place)
        register = Register(
            line=line.number,
            table=table,
            address=place.address,
            name=self._cell("name", line),
            description=self._cell("description", line),
            writable=self._is_writable(line) and table in ("coils", "holding_registers"),
        )
        size = self._size(line, place)
        if table in BIT_TABLES:
            if (cell := self._cell("type", line)) and words.type_named(cell, 1) != "bool":
                raise UnusableRow(f"its address is in {table}, but its type is {quoted(cell)}")
            register.count = size or 1
        elif cell := self._cell("bit", line):
            register.bit, register.writable = whole_number(cell), False
            if register.bit not in range(16) or (size or 1) > 1:
                raise UnusableRow(f"its bit, {quoted(cell)}, is not one of a register's 0 to 15")
        else:
            self._add_type(register, line, size)
            if register.type != "string":
                self._add_meaning(register, line)
        if register.address + register.size > 0x10000:
            raise UnusableRow("it ends past address 65535")
        return register

    def _table(self, line: Line, place: Place) -> str:
        named = None
        if cell := self._cell("table", line):
            named = words.table_named(cell)
        elif cell := self._cell("function", line):
            named = words.table_of_functions(
                words.functions_in(cell), place.table or self._choices.table
            )
        if cell and not (named or place.table or self._choices.table):
            raise UnusableRow(f"{quoted(cell)} is no table, such as holding or input")
        if named and place.table and named != place.table:
            raise UnusableRow(f"its reference is in {place.table}, but it says {quoted(cell)}")
        table = named or place.table or self._choices.table or self._section
        if not table and not self._columns.keys() & {"table", "function"}:
            question = (
                "only references would say which table this is in: for other addresses, pass"
                " --table holding if the device is read with function 3, or --table input for 4"
            )
            self._report.ask("--table", line.number, question)
        elif not table and self._numbering:
            raise UnusableRow("it names no table; --table gives one to such rows")
        return table or "holding_registers"

    def _is_writable(self, line: Line) -> bool:
        """Only if the list says so."""
        access = words.access_of_functions(words.functions_in(self._cell("function", line)))
        if cell := self._cell("access", line):
            if not (named := words.access_named(cell)):
                self._report.notes.append(
                    f"line {line.number}: the access {quoted(cell)} was taken as read-only"
                )
            access = named or "read"
        if access == "write":
            raise UnusableRow("it can only be written, and a source is read")
        return (
            access == "read/write"
            or words.truth_named(self._cell("writable", line)) is True
            or words.truth_named(self._cell("read_only", line)) is False
        )

    def _find_if_sizes_are_bytes(self) -> bool:
        """Some lists count bytes under a plain "Length"."""
        if self.is_own_map or "size" not in self._columns:
            return False
        if self._columns["size"][0].says("bytes?"):
            return True
        ratios = []
        for line in self._sheet.body:
            try:
                kind = words.type_named(self._cell("type", line)) or self._choices.type
            except UnusableRow:
                continue
            if kind in words.WIDTHS and (size := whole_number(self._cell("size", line))):
                ratios.append(size / words.WIDTHS[kind])
        return bool(ratios) and set(ratios) == {2}

    def _size(self, line: Line, place: Place) -> int | None:
        cell = self._cell("size", line)
        size = whole_number(cell) if cell else place.size
        if (cell and size is None) or (size is not None and size < 1):
            raise UnusableRow("its size is not a whole number above zero")
        return (size + 1) // 2 if size and cell and self._sizes_are_bytes else size

    def _add_type(self, register: Register, line: Line, size: int | None) -> None:
        cell = self._cell("type", line)
        kind = words.type_named(cell, size) if cell else self._choices.type
        if cell and not kind:
            raise UnusableRow(f"the type {quoted(cell)} is not known")
        if not kind and self._columns["type"]:
            raise UnusableRow("it has no type; --type gives one to such rows")
        if not kind:
            question = "the list has no types: pass one, such as --type float32 or --type uint16"
            self._report.ask("--type", line.number, question)
            return
        register.type = "uint16" if kind == "bool" else kind
        if kind == "string":
            # STR32 counts bytes in one maker's lists, and string[7] registers in another's.
            length = re.search(r"\[([0-9]{1,3})\]", cell)
            register.count = size or (int(length[1]) if length else 0)
            if not 1 <= register.count <= _MOST_REGISTERS:
                raise UnusableRow(f"a string needs its size, from 1 to {_MOST_REGISTERS} registers")
        elif size and self.is_own_map and not size % register.size:
            register.count = size // register.size
        elif size and size != register.size:
            raise UnusableRow(f"its size is {size}, but {kind} takes {register.size} register(s)")
        if cell := self._cell("order", line):
            register.order = words.order_named(cell) or self._choices.order
            if not register.order:
                raise UnusableRow(
                    f"the order {quoted(cell)} is not ABCD, CDAB, BADC or DCBA;"
                    " --order gives one to such rows"
                )

    def _add_meaning(self, register: Register, line: Line) -> None:
        if self.is_own_map:  # whose units are as the user wrote them
            register.scale = self._own_scale(line)
            register.unit = self._cell("unit", line)
        else:
            register.scale, unit = self._scales.measure(line)
            register.unit = unit_symbol(unit)
            remarks = f"{register.name} {register.description}"
            if register.scale == 1 and (hint := _SCALE_IN_WORDS.search(remarks)):
                self._report.notes.append(
                    f"line {line.number} mentions {quoted(hint[0])}, but has no scale"
                )
        if not register.scale or (register.scale < 0 and register.type.startswith("uint")):
            raise UnusableRow(f"a {register.type} cannot have the scale {register.scale}")
        for column in self._columns.get("offset", ()):
            is_address = self._numbering is None or column == self._numbering.column
            if not is_address and any(readings(column.of(line)).values()):
                raise UnusableRow(f"it has {quoted(column.heading)}, which takes a formula")
        if cell := self._cell("not_available", line):
            register.not_available = [self._code(cell, register, line)]

    def _own_scale(self, line: Line) -> Decimal:
        """It was written without separators for thousands, so 1.125 is no question."""
        cell = self._cell("scale", line) or "1"
        return min(readings(cell).values(), default=None) or self._scales.number(cell, line)

    def _code(self, cell: str, register: Register, line: Line) -> int | float:
        """Hexadecimal gives the bits, so 0x8000 is -32768 in an int16."""
        digits = re.fullmatch(r"0x([0-9a-f]{1,16})", cell.lower().replace(" ", ""))
        if not digits or register.type.startswith("float"):
            return as_json_number(self._scales.number(cell, line))
        code, bits = int(digits[1], 16), 16 * register.size
        return code - (1 << bits) if register.type[0] == "i" and code >> bits - 1 else code
