"""What a row's stored number is multiplied by, from wherever the list says it."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from modboard.config.problems import quoted

from . import words
from .choices import Choices, Gain, Report, UnusableRow
from .columns import Column, Columns, fixed_point_decimals
from .numbers import NUMBER, as_json_number, mark_shown, readings
from .sheet import Line

_ONE = Decimal(1)
_FACTOR = re.compile(rf"(?P<sign>[x×*]|1? ?/|÷|10 ?\^)? ?(?P<number>{NUMBER})(?P<rest>\D*)")
_UNIT_WITH_STEP = re.compile(rf"[x×*]? ?(?P<number>{NUMBER}) ?(?P<unit>[^\W\d_].*|[°%℃].*)")
_UNIT_WITH_GAIN = re.compile(r"(?P<unit>.+?) ?(?P<sign>[x×*/]) ?(?P<number>10+|0[.,]0*1)")


class Measure(NamedTuple):
    scale: Decimal
    unit: str


class Scales:
    def __init__(
        self, columns: Columns, body: Sequence[Line], choices: Choices, report: Report
    ) -> None:
        self._report = report
        self._chosen = choices.gain
        self._columns = columns.get("scale", [])
        # "Accuracy" is the step in some lists, and a tolerance in those that have a scale too.
        self._columns = [c for c in self._columns if not c.says("precision|accuracy")] or (
            self._columns
        )
        self._fixed_point = columns.get("fixed_point", [])
        self._unit = columns.get("unit", [None])[0]
        numeric = self._columns + columns.get("unit", [])
        cells = (column.of(line) for column in numeric for line in body)
        self._mark = choices.decimal or mark_shown(cells)
        self._gains = {column: self._settle_gain(column, body) for column in self._columns}

    def measure(self, line: Line) -> Measure:
        step, unit = self._split_unit(line)
        scales = {step} | {self._from_cell(column, line) for column in self._columns}
        for column in self._fixed_point:
            scales.add(_ONE.scaleb(-(fixed_point_decimals(column.of(line)) or 0)))
        scales = scales - {_ONE} or {_ONE}
        if len(scales) > 1:
            both = " and ".join(str(as_json_number(each)) for each in sorted(scales))
            raise UnusableRow(f"it gives two scales, {both}")
        (scale,) = scales
        if not Decimal("1e-12") <= abs(scale) <= 10**12:
            raise UnusableRow(f"its scale, {scale:.3g}, is not from 1e-12 to 1e12")
        return Measure(scale, unit)

    def number(self, text: str, line: Line) -> Decimal:
        found = readings(text)
        if not found:
            raise UnusableRow(f"{quoted(text)} is not a number")
        if self._mark in found:
            return found[self._mark]
        if len(set(found.values())) > 1:
            meanings = (f"--decimal {m.value} for {as_json_number(n)}" for m, n in found.items())
            question = f"{text} can be read in two ways: pass {', or '.join(meanings)}"
            self._report.ask("--decimal", line.number, question)
        return max(found.values())

    def _settle_gain(self, column: Column, body: Sequence[Line]) -> Gain | None:
        if self._chosen:
            return self._chosen
        if column.says(r"divi[sd]\w+|teiler"):
            return Gain.DIVIDE
        if column.says("exponent"):
            return Gain.EXPONENT
        if column.says(r"multipl\w+|resolution|auflosung"):
            return Gain.MULTIPLY
        if column.says("gain"):  # which some makers multiply by, and more divide by
            return None
        numbers = [max(found.values()) for line in body if (found := readings(column.of(line)))]
        # Nobody divides by 0.1 alone; but lists with "factors" of both 0.1 and 10 go either way.
        if any(0 < abs(number) < 1 for number in numbers) and (
            max(numbers) <= 1 or words.plain(column.heading) == "scale"
        ):
            self._report.notes.append(
                f"a value is the stored number times {quoted(column.heading)} (--gain changes that)"
            )
            return Gain.MULTIPLY
        return None

    def _from_cell(self, column: Column, line: Line) -> Decimal:
        cell = column.of(line)
        if not cell:
            return _ONE
        found = _FACTOR.fullmatch(cell.lower())
        # A unit may follow a step, as in "0.1 V", but only the row's own.
        unit = self._unit.of(line).lower() if self._unit else ""
        if not found or found["rest"].strip() not in ("", unit):
            raise UnusableRow(f"its scale, {quoted(cell)}, is not a number")
        number, sign = self.number(found["number"], line), found["sign"] or ""
        gain = self._gains[column]
        if column.says("decimals|decimal places"):
            gain, number = Gain.EXPONENT, -number
        elif "^" in sign:
            gain = Gain.EXPONENT
        elif sign[-1:] in ("/", "÷"):
            gain = Gain.DIVIDE
        elif sign and number < 1:  # "x10" is as often what the device did as what to do
            gain = Gain.MULTIPLY
        return self._apply(gain, number, f"{quoted(column.heading)} is {cell}", line)

    def _split_unit(self, line: Line) -> Measure:
        cell = self._unit.of(line) if self._unit else ""
        if "=" in cell or ":" in cell:  # a list of codes
            return Measure(_ONE, cell)
        if found := _UNIT_WITH_STEP.fullmatch(cell):
            return Measure(self.number(found["number"], line), found["unit"])
        if found := _UNIT_WITH_GAIN.fullmatch(cell):
            number = self.number(found["number"], line)
            gain = Gain.DIVIDE if found["sign"] == "/" else None
            gain = Gain.MULTIPLY if number < 1 and not gain else gain or self._chosen
            return Measure(self._apply(gain, number, f"the unit is {cell}", line), found["unit"])
        return Measure(_ONE, cell)

    def _apply(self, gain: Gain | None, number: Decimal, said: str, line: Line) -> Decimal:
        if gain is Gain.EXPONENT:
            if number != int(number) or abs(number) > 12:
                raise UnusableRow(f"{said}, which is no power of ten from -12 to 12")
            return _ONE.scaleb(number)
        if gain is None and number != 1:
            meanings = []
            if number:
                meanings += [f"--gain divide for {as_json_number(1 / number)}"]
                meanings += [f"--gain multiply for {as_json_number(number)}"]
            if number == int(number) and -12 <= number <= 3:
                meanings += [f"--gain exponent for {as_json_number(_ONE.scaleb(number))}"]
            question = f"{said}, so what is a stored 1 worth? Pass {', or '.join(meanings)}"
            self._report.ask("--gain", line.number, question)
            return _ONE
        if not number:
            raise UnusableRow(f"{said}, which is no scale")
        return 1 / number if gain is Gain.DIVIDE else number
