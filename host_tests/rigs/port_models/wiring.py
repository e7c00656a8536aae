"""What lies outside the chip, and so outlives a reset: the lines, and a net on each pin."""

from .clock import clock
from .heap import unlocked
from .line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Net:
    def __init__(self) -> None:
        self.driven: bool | None = None  # by the test side
        self.volts = 0.0
        self.high = False  # driven high by the chip
        self.edges: list[tuple[float, bool]] = []

    def set(self, high: bool) -> None:
        if high != self.high:
            self.high = high
            with unlocked:
                self.edges.append((clock.nanos / 1e3, high))


nets: "dict[Any, Net]" = {}
lines: dict[int, Line] = {}
