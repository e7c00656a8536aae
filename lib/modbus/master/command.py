"""One line of a poll table: a copy between a remote range and a local one."""

import struct

from ..client.requests import READ_FUNCTIONS, require_span
from ..core.errors import ModbusException, require_range
from ..core.loops import copy_bits, copy_bytes
from ..core.platform import sleep_ms
from ..model.hooks import FORWARD, POLL, STATUS
from .job import LOST, Job, Place, check_on_lost

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data
    from ..model.table import Table
    from .job import Tables

_TRIGGERS = ("cyclic", "change", "nonzero", "request")


def with_sources(table: "Table", address: int, count: int) -> "list[tuple[Table, int, int]]":
    """A range, and those that it mirrors."""
    ranges = [(table, address, count)]
    for mirror in table.run(FORWARD, address, count) or ():
        ranges += with_sources(mirror.source, *mirror.translate(address, count, None)[:2])
    return ranges


def copy_values(like: "Table", to: "Any", at: int, source: "Any", start: int, count: int) -> None:
    if like.bits:
        copy_bits(to, at, source, start, count)
    else:
        copy_bytes(to, at * 2, source, start * 2, count * 2)


class Command(Job):
    """One that reads."""

    settled = 0  # counts the writes that are done with, in all tables: a clock to order reads by
    reading_began = 0  # that count when the reading now being stored was asked for

    _on_lost: "str | int | None" = None
    _health: "Place | None" = None
    _request_coil: "Place | None" = None

    def __init__(
        self,
        tables: "Tables",
        address: int,
        local: str,
        local_address: int,
        count: int = 1,
        read: "str | None" = None,
        write: "str | None" = None,
        function: "int | None" = None,
        with_write: None = None,
        **options: "Any",
    ) -> None:
        require_span(address, count, 0x10000)
        if read is not None and read not in READ_FUNCTIONS:
            raise ValueError(f"{read} is not a table")
        choices = self.functions_for(read or write or "")
        if function is None:
            function = choices[0 if count == 1 else -1]
        elif function not in choices:
            raise ValueError(f"function {function} does not fit this command")
        if function != self.function:
            self.function = function
        if count != self.count:
            self.count = count
        self.address = address
        self.local = Place(tables, count, local, local_address).table
        self.local_address = local_address
        if self.local.bits != (function in (1, 2, 5, 15)):
            raise ValueError("bits copy only to bits, and registers only to registers")
        self._configure(tables, **options)

    def functions_for(self, remote_table: str) -> "tuple[int, ...]":
        """The first is for one value, and the last for several."""
        return (READ_FUNCTIONS[remote_table],)

    def _configure(
        self,
        tables: "Tables",
        trigger: str = "cyclic",
        period_ms: int = 0,
        request_coil: "int | None" = None,
        on_lost: "str | int | None" = None,
        health: "dict[str, Any] | None" = None,
        name: "str | None" = None,
        enabled: bool = True,
    ) -> None:
        if trigger not in _TRIGGERS:
            raise ValueError(f"trigger must be one of {', '.join(_TRIGGERS)}")
        if trigger in ("change", "nonzero") and self.function <= 4:
            raise ValueError(f"the trigger {trigger} is for commands that write")
        if trigger != "cyclic":
            self.cyclic = False
        require_range("period_ms", period_ms, 0, 86_400_000)
        if period_ms:
            self.period_ms = period_ms
        if request_coil is not None:
            self._request_coil, self.watches = Place(tables, 1, "coils", request_coil), True
        if on_lost is not None:
            check_on_lost(on_lost)
            self._on_lost = on_lost
        if health is not None:
            self._health = Place(tables, 2, **health)
        if name is not None:
            self.name = name
        if not enabled:
            self.is_on = False

    def leave(self) -> None:
        self.removed = True

    def reads(self) -> bool:
        return self.function <= 4 or self.function == 23

    def filled_ranges(self) -> "list[tuple[Table, int, int]]":
        """Where its readings go."""
        return with_sources(self.local, self.local_address, self.count) if self.reads() else []

    def has_lost(self, local: "Table", address: int, count: int) -> bool:
        if self.misses < self.table.lost_after:
            return False
        if not self.local.kinds & FORWARD:  # the usual case, which must be quick
            return -count < address - self.local_address < self.count
        for table, first, length in self.filled_ranges():
            if table is local and -count < address - first < length:
                return True
        return False

    def when_lost(self) -> "str | int":
        return self.table.on_lost if self._on_lost is None else self._on_lost

    def observe(self) -> None:
        """Note a request. It stays pending until the device has taken it."""
        coil = self._request_coil
        if coil and coil.table[coil.address]:
            coil.table[coil.address] = 0
            self.trigger()

    async def run(self, retries: "int | None") -> None:
        """A long range takes several requests, but is stored in the map at once."""
        table, local, total, began = self.table, self.local, self.count, Command.settled
        step = table.max_bits if local.bits else table.max_registers
        gathered = bytearray(local.byte_count(total)) if total > step else None
        for done in range(0, total, step):
            if done and table.command_delay_ms:
                await sleep_ms(table.command_delay_ms)
            count = min(step, total - done)
            pdu = struct.pack(">BHH", self.function, self.address + done, count)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
            if gathered:
                copy_values(local, gathered, done, memoryview(reply)[2:], 0, count)
        self.store(gathered or reply, 0 if gathered else 2, began)

    def store(self, data: "Data", offset: int, began: int) -> None:
        if self.is_on and self.table.enabled and not self.removed:
            address = self.local_address
            Command.reading_began = began
            self.set_misses(0)  # first, for the hooks that the write sets off
            try:
                self.local.store(address, self.count, data, offset, POLL)
            except ModbusException as error:  # ours, and not to be taken for the device's
                raise ValueError(f"the value for address {address} {error.reason}")
            except Exception as error:  # a hook's, which says nothing about the device
                if self.good is not False:
                    self.table.report(error)
                raise ValueError(f"storing the value for address {address} failed")

    def record(self, code: int) -> None:
        Job.record(self, code)
        if self._health:
            if self._health.table.bits:
                self._health.show(b"\2" if code else b"\1")
            else:
                self._health.show(struct.pack(">HH", 2 if code else 1, self.last_error))

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        self.set_misses(LOST if answered else self.misses + 1)
        super().fail(requested, code, answered)

    def pause(self) -> None:
        self.set_misses(LOST)

    def lose(self) -> None:
        super().lose()
        self.pause()
        action = self.when_lost()
        if self.reads() and action not in ("hold", "refuse"):
            value = 0 if action == "clear" else int(action)
            local, count = self.local, self.count
            pair = (b"\xff\xff" if value else b"\0\0") if local.bits else value.to_bytes(2, "big")
            data = pair * (local.byte_count(count) // 2 + 1)
            local.store(self.local_address, count, data, 0, STATUS)
