"""What the user's flags say about a list, and what the import has to tell the user."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple


class Notation(str, Enum):
    REFERENCE = "reference"
    ZERO_BASED = "zero-based"
    ONE_BASED = "one-based"
    HEX = "hex"


class Gain(str, Enum):
    MULTIPLY = "multiply"
    DIVIDE = "divide"
    EXPONENT = "exponent"


class DecimalMark(str, Enum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class Choices:
    """None leaves it to the list."""

    poll: str
    addresses: Notation | None = None
    gain: Gain | None = None
    decimal: DecimalMark | None = None
    table: str | None = None
    type: str | None = None
    order: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # headings, by what they hold
    not_available: bool = False
    prefix: str = ""
    start: int | None = None


class Skipped(NamedTuple):
    line: int
    cause: str


@dataclass
class Report:
    notes: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    # By the flag that answers each. They are gathered, so that one more run is enough.
    questions: dict[str, str] = field(default_factory=dict)

    def ask(self, flag: str, line: int, question: str) -> None:
        self.questions.setdefault(flag, f"line {line}: {question}")


class UnusableRow(Exception):
    """Says why. The other rows go on."""
