"""The least, greatest and allowed values of a number."""

import math

from ..core.errors import ILLEGAL_VALUE, ModbusException
from .hooks import LIMIT

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from ..core.types import Data
    from .codec import Codec
    from .table import Table


class Limits:
    """Held as stored numbers: in single precision, 300 * 0.1 is more than a limit of 30."""

    def __init__(
        self,
        codec: "Codec",
        lowest: "float | None",
        highest: "float | None",
        allowed: "Sequence[float] | None",
    ) -> None:
        if codec.type in ("bool", "string"):
            raise ValueError("min, max and allowed are for numbers only")
        if lowest is not None and highest is not None and lowest > highest:
            raise ValueError("min is above max")
        self._codec = codec
        self._lowest = self._bound(lowest, math.ceil)
        self._highest = self._bound(highest, math.floor)
        self._allowed = None if allowed is None else [self._stored(value) for value in allowed]

    def permit(self, data: "Data") -> bool:
        size = self._codec.width * 2
        if data[size:] == data[:-size]:  # all alike, as in a long range that is filled
            data = data[:size]
        for index in range(len(data) // size):
            number = self._codec.stored_number(data, index)
            # Written so that NaN fails each test.
            if not (
                (self._lowest is None or number >= self._lowest)
                and (self._highest is None or number <= self._highest)
                and (self._allowed is None or number in self._allowed)
            ):
                return False
        return True

    def enforce(self, table: "Table", address: int) -> None:
        """On every write to the values that start there."""
        self._table, self._address = table, address
        table.add_hook(LIMIT, address, self._codec.registers, self._check)

    def _check(self, address: int, count: int, writer: int) -> None:
        """Judge each touched value whole: a master may write half of one."""
        width, own = self._codec.width, self._address
        first = max(address, own)
        end = min(address + count, own + self._codec.registers)
        start = first - (first - own) % width
        if not self.permit(self._table.read_bytes(start, end - start + (own - end) % width)):
            raise ModbusException(ILLEGAL_VALUE, "is outside its limits")

    def _stored(self, value: float) -> "Any":
        return self._codec.stored_number(self._codec.encode_number(value))

    def _bound(self, value: "float | None", inwards: "Any") -> "Any":
        if value is None:
            return None
        if value != value:
            raise ValueError("min and max must be numbers, not NaN")
        if self._codec.code in "fd":
            return self._stored(value)
        number = self._codec.unscaled(value)
        if not -1e30 < number < 1e30:
            raise ValueError(f"the limit {value} is far beyond any {self._codec.type}")
        nearest = round(number)
        return nearest if abs(number - nearest) <= abs(number) * 2e-7 else inwards(number)
