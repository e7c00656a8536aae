"""One Modbus table: sparse ranges of bits or registers, stored as they travel on the wire.

All ranges share one buffer, in address order, so a request that spans adjacent ranges is still
one copy. Pins, limits, mirrors and callbacks are hooks on spans of addresses.

Every write goes through `Table.store`, or through a `Write` if it has several parts.
"""

from array import array

from ..core.errors import ILLEGAL_ADDRESS, ModbusException, require_range
from ..core.loops import copy_bits, copy_bytes, locate, next_hook
from ..core.platform import ticks_ms
from . import hooks
from .hooks import APPLY, FORWARD, LIMIT, MASTER, SAMPLE, STATUS, STEER

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..core.types import Buffer, Data, Hook
    from .write import Write


class Activity:
    """When a master last asked, and last wrote, in ticks_ms. A fail-safe watches these."""

    def __init__(self) -> None:
        self.heard_ms = self.written_ms = -1


class Layout:
    """Which addresses a table has. It holds no values, so it is cheap for a map of any size."""

    def __init__(self, bits: bool, writable: bool) -> None:
        self.bits = bits
        self.writable = writable
        self.size = 0
        self.ranges = array("H")  # (first, last, position in the data), adjacent ones merged
        self._range_count = 0

    def covers(self, address: int, count: int) -> bool:
        return locate(self.ranges, self._range_count, address, address + count - 1) >= 0

    def require(self, address: int, count: int) -> None:
        """Refuse a range that our caller names, unless all of it is mapped."""
        require_range("address", address, 0, 0xFFFF)
        require_range("count", count, 1, 0x10000)
        if not self.covers(address, count):
            raise IndexError(f"addresses {address} to {address + count - 1} are not all mapped")

    def byte_count(self, count: int) -> int:
        return (count + 7) >> 3 if self.bits else count * 2

    def add(self, address: int, count: int = 1) -> None:
        require_range("address", address, 0, 0xFFFF)
        require_range("count", count, 1, 0x10000 - address)
        last = address + count - 1
        ranges = self.ranges
        index = len(ranges)
        while index and ranges[index - 3] > last:
            index -= 3
        if index and ranges[index - 2] >= address:
            raise ValueError(
                f"addresses {address} to {last} overlap {ranges[index - 3]} to {ranges[index - 2]}"
            )
        position = ranges[index + 2] if index < len(ranges) else self.size
        self._make_room(position, count)
        for later in range(index + 2, len(ranges), 3):
            ranges[later] += count

        start = end = index
        if index and ranges[index - 2] + 1 == address:
            start -= 3
            address, position = ranges[start], ranges[start + 2]
        if index < len(ranges) and ranges[index] == last + 1:
            end += 3
            last = ranges[index + 1]
        ranges[start:end] = array("H", (address, last, position))
        self._range_count = len(ranges) // 3

    def _make_room(self, position: int, count: int) -> None:
        self.size += count


class Table(Layout):
    """Coils, discrete inputs, holding registers or input registers.

    table.add(100, 10)
    table[100] = 42
    table.read(100, 2)  # [42, 0]
    """

    def __init__(self, bits: bool, writable: bool, activity: Activity) -> None:
        super().__init__(bits, writable)
        self.activity = activity
        self.kinds = 0  # of all its hooks
        self._data = bytearray()
        self._spans = array("H")  # (kind, first, last) for each hook
        self._hooks: list[Hook] = []

    def add(self, address: int, count: int = 1, read_only: bool = False) -> None:
        """Map `count` addresses, all zero. Masters cannot write a `read_only` range."""
        super().add(address, count)
        if read_only:
            self.lock(address, count)

    def mirror(self, address: int, count: int, source: "Table", source_address: int) -> None:
        """Map a range that shows another. Bits may show registers, 16 to each, lowest first."""
        from .mirror import Mirror  # only for programs

        Mirror(self, address, count, source, source_address)

    def on_read(self, address: int, count: int, callback: "Callable[[int, int], Any]") -> None:
        """Call `callback(address, count)` before a master reads any of this range."""
        self._add_callback(hooks.ON_READ, address, count, callback)

    def on_write(
        self, address: int, count: int, callback: "Callable[[int, list[int]], Any]"
    ) -> None:
        """Call `callback(address, values)` before a master's write to this range is stored."""
        self._add_callback(hooks.ON_WRITE, address, count, callback)

    def read(self, address: int, count: int = 1) -> "list[int]":
        return _packing().unpack(self.bits, self.read_bytes(address, count), 0, count)

    def write(self, address: int, values: "Sequence[int]") -> None:
        self.write_bytes(address, len(values), _packing().pack(self.bits, values))

    def __getitem__(self, address: int) -> int:
        return self.read(address)[0]

    def __setitem__(self, address: int, value: int) -> None:
        self.write(address, (value,))

    def __contains__(self, address: int) -> bool:
        return self.covers(address, 1)

    # What follows is for the library and the firmware. Data is in wire format.

    def read_bytes(self, address: int, count: int) -> bytearray:
        self.require(address, count)
        data = bytearray(self.byte_count(count))
        self.fetch(address, count, data, 0)
        return data

    def write_bytes(
        self, address: int, count: int, data: "Data", writer: int = hooks.LOCAL
    ) -> None:
        """`store`, with the errors that a program expects in place of Modbus exceptions."""
        self.require(address, count)
        if len(data) < self.byte_count(count):
            raise ValueError("too little data")
        try:
            self.store(address, count, data, 0, writer)
        except ModbusException as error:
            raise ValueError(f"the value for address {address} {error.reason or 'was refused'}")

    def fetch(self, address: int, count: int, into: "Buffer", at: int) -> int:
        """Sample a range and copy it out. Give the number of bytes."""
        position = locate(self.ranges, self._range_count, address, address + count - 1)
        if position < 0:
            raise ModbusException(ILLEGAL_ADDRESS)
        if self.kinds & SAMPLE:
            self.run(SAMPLE, address, count)
        if self.bits:
            size = (count + 7) >> 3
            into[at + size - 1] = 0  # the padding
            copy_bits(into, at << 3, self._data, position, count)
            return size
        copy_bytes(into, at, self._data, position * 2, count * 2)
        return count * 2

    def store(self, address: int, count: int, data: "Data", offset: int, writer: int) -> None:
        """The one door for writes. It allocates nothing unless it meets a limit or a mirror."""
        kinds = self.kinds
        if kinds & (FORWARD | LIMIT) and self.has_hook(
            FORWARD | LIMIT if writer < STATUS else FORWARD, address, count
        ):
            self.prepare(address, count, data, offset, writer).commit()
            return
        if kinds & SAMPLE:  # half of a value may be written, and the other half must be fresh
            self.run(SAMPLE, address, count)
        self.put(address, count, data, offset)
        if writer == MASTER:
            self.activity.heard_ms = self.activity.written_ms = ticks_ms()
        if kinds & STEER:
            self.run(STEER, address, count, writer)
        if kinds & APPLY:
            self.run(APPLY, address, count, writer)

    def prepare(self, address: int, count: int, data: "Data", offset: int, writer: int) -> "Write":
        from .write import Write  # a table of plain ranges never needs it

        write = Write(writer)
        write.add(self, address, count, data, offset)
        return write

    def peek(self, address: int) -> int:
        """One bit or register as it is stored. For hooks: it samples and allocates nothing."""
        position, data = locate(self.ranges, self._range_count, address, address), self._data
        if self.bits:
            return data[position >> 3] >> (position & 7) & 1
        return data[position * 2] << 8 | data[position * 2 + 1]

    def put(self, address: int, count: int, data: "Data", offset: int = 0) -> None:
        """Change what is stored, and tell no one. Only for SAMPLE and STEER hooks."""
        position = locate(self.ranges, self._range_count, address, address + count - 1)
        if position < 0:
            raise ModbusException(ILLEGAL_ADDRESS)
        if self.bits:
            copy_bits(self._data, position, data, offset << 3, count)
        else:
            copy_bytes(self._data, position * 2, data, offset, count * 2)

    def is_lost(self, address: int, count: int = 1) -> bool:
        """Whether any of a range stands for a reading that is missing."""
        return bool(self.run(hooks.QUALITY, address, count))

    def lock(self, address: int, count: int) -> None:
        """Masters get exception 2 for a write to this range."""
        self.add_hook(hooks.LOCK, address, count, _refuse_address)

    def add_hook(self, kind: int, address: int, count: int, hook: "Hook") -> None:
        self._spans.extend(array("H", (kind, address, address + count - 1)))
        self._hooks.append(hook)
        self.kinds |= kind

    def remove_hook(self, hook: "Hook") -> None:
        while hook in self._hooks:
            index = self._hooks.index(hook)
            self._spans[index * 3 : index * 3 + 3] = array("H")
            del self._hooks[index]

    def has_hook(self, kinds: int, address: int, count: int) -> bool:
        return next_hook(self._spans, 0, len(self._hooks), kinds, address, address + count - 1) >= 0

    def run(self, kind: int, address: int, count: int, detail: "Any" = None) -> "list[Any] | None":
        """Call the hooks of one kind that touch a range, and join the lists that they give.

        Once values are accepted, a hook that fails does not keep the others from acting on them.
        """
        joined = failure = None
        if self.kinds & kind:
            total, last = len(self._hooks), address + count - 1
            index = next_hook(self._spans, 0, total, kind, address, last)
            while index >= 0:
                try:
                    more = self._hooks[index](address, count, detail)
                    if more:
                        joined = joined + more if joined else more
                except Exception as error:
                    if kind < STEER:
                        raise
                    failure = failure or error
                index = next_hook(self._spans, index + 1, total, kind, address, last)
        if failure:
            raise failure
        return joined

    def reserve(self, total: int) -> None:
        """Grow the buffer to hold `total` values. Doing it once spares a large map from copies."""
        if self.byte_count(total) > len(self._data):
            grown = bytearray(self.byte_count(total))
            copy_bytes(grown, 0, self._data, 0, len(self._data))
            self._data = grown

    def _make_room(self, position: int, count: int) -> None:
        self.reserve(self.size + count)
        if moved := self.size - position:
            copy, width = (copy_bits, 1) if self.bits else (copy_bytes, 2)
            tail = bytearray(self.byte_count(moved))
            copy(tail, 0, self._data, position * width, moved * width)
            copy(self._data, position * width, bytes(len(tail)), 0, moved * width)
            copy(self._data, (position + count) * width, tail, 0, moved * width)
        self.size += count

    def _add_callback(self, kind: int, address: int, count: int, callback: "Any") -> None:
        from .callbacks import as_hook  # only for programs

        self.require(address, count)
        self.add_hook(kind, address, count, as_hook(self.bits, address, count, callback))


def _packing() -> "Any":
    from . import packing  # masters and pins work in wire format, and never need it

    return packing


def _refuse_address(address: int, count: int, detail: None) -> None:
    raise ModbusException(ILLEGAL_ADDRESS, "is read-only")
