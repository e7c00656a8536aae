"""A range that shows another: the same values in a second table, or registers as bits."""

from ..core.errors import require_range
from ..core.loops import copy_bits, copy_bytes
from .hooks import FORWARD, LOCK, ON_READ, ON_WRITE, QUALITY, SAMPLE

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data, Hook
    from .table import Layout, Table


def require_source(table: "Layout", count: int, source: "Layout", source_address: int) -> int:
    """Refuse a mirror that cannot be. Give how many of its values each of the source's makes."""
    if source.bits and not table.bits:
        raise ValueError("registers cannot mirror bits")
    require_range("count", count, 1, 0x10000)
    per_source = 16 if table.bits and not source.bits else 1
    source.require(source_address, (count - 1) // per_source + 1)
    return per_source


def _swap_bytes(data: bytearray) -> None:
    """A register's lowest bit is in its second byte, and the lowest coil in the first."""
    for index in range(0, len(data), 2):
        data[index], data[index + 1] = data[index + 1], data[index]


class Mirror:
    """Passes every access on to the source, so that its pins, limits and callbacks all hold."""

    def __init__(
        self, table: "Table", address: int, count: int, source: "Table", source_address: int
    ) -> None:
        self._per_source = require_source(table, count, source, source_address)
        table.add(address, count, read_only=not source.writable)
        self.source = source
        self._table = table
        self._address = address
        self._count = count
        self._source_address = source_address
        table.add_hook(SAMPLE, address, count, self._sample)
        table.add_hook(FORWARD, address, count, lambda *access: [self])
        table.add_hook(LOCK, address, count, self._lock)
        for kind in (ON_READ, QUALITY, ON_WRITE):
            table.add_hook(kind, address, count, self._passing_on(kind))

    def translate(self, address: int, count: int, data: "Data | None") -> "tuple[int, int, Any]":
        """Our part of an access, as the source's address, count and data."""
        first, count, source_first, source_count, skip = self._overlap(address, count)
        if data is None:
            return source_first, source_count, None
        values = self.source.read_bytes(source_first, source_count)
        if self._per_source != 1:
            _swap_bytes(values)
        if self._table.bits:
            copy_bits(values, skip, data, first - address, count)
        else:
            copy_bytes(values, 0, data, (first - address) * 2, count * 2)
        if self._per_source != 1:
            _swap_bytes(values)
        return source_first, source_count, values

    def _overlap(self, address: int, count: int) -> "tuple[int, int, int, int, int]":
        """Our part of a request as (first, count), the source's, and the bits to skip in that."""
        first = max(address, self._address)
        count = min(address + count, self._address + self._count) - first
        whole, skip = divmod(first - self._address, self._per_source)
        source_count = (skip + count - 1) // self._per_source + 1
        return first, count, self._source_address + whole, source_count, skip

    def _sample(self, address: int, count: int, detail: None) -> None:
        first, count, source_first, source_count, skip = self._overlap(address, count)
        values = self.source.read_bytes(source_first, source_count)
        if self._per_source != 1:
            _swap_bytes(values)
            copy_bits(values, 0, bytes(values), skip, count)
        self._table.put(first, count, values)

    def _lock(self, address: int, count: int, keeps_bits: "bool | None") -> None:
        _, count, first, whole, _ = self._overlap(address, count)
        self.source.run(LOCK, first, whole, keeps_bits or count < whole * self._per_source)

    def _passing_on(self, kind: int) -> "Hook":
        def hook(address: int, count: int, data: "Data | None") -> "Any":
            if not self.source.kinds & kind:
                return None
            return self.source.run(kind, *self.translate(address, count, data))

        return hook
