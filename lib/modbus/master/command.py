"""One line of a poll table: a copy between a remote range and a local one."""

import struct

from ..client.requests import (
    LIMITS,
    READ_FUNCTIONS,
    require_span,
    write_and_read_request,
    write_request,
)
from ..client.transactor import MOST_SENDS
from ..core.errors import ModbusException, require_range
from ..core.platform import sleep_ms
from ..model.hooks import FORWARD, POLL, QUALITY, STATUS
from .job import LOST, Job, Place, check_on_lost
from .unsent import Unsent, copy_values

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from ..model.table import Table
    from .job import Tables

TRIGGERS = ("cyclic", "change", "nonzero", "request")
_WRITE_FUNCTIONS = {"coils": (5, 15), "holding_registers": (6, 16)}


def _with_sources(table: "Table", address: int, count: int) -> "list[tuple[Table, int, int]]":
    """A range, and those that it mirrors."""
    ranges = [(table, address, count)]
    for mirror in table.run(FORWARD, address, count) or ():
        ranges += _with_sources(mirror.source, *mirror.translate(address, count, None)[:2])
    return ranges


class Command(Job):
    """Making one only checks its description. It acts on the map once a table has taken it."""

    _trigger = "cyclic"
    _on_lost: "str | int | None" = None
    _health: "Place | None" = None
    _request_coil: "Place | None" = None
    _with_write: "Place | None" = None
    _seen: "bytearray | None" = None
    _pulse: "bytearray | None" = None  # what a `nonzero` command has yet to send
    _guards: "Sequence[Unsent]" = ()

    def __init__(
        self,
        tables: "Tables",
        max_registers: int,
        address: int,
        local: str,
        local_address: int,
        count: int = 1,
        read: "str | None" = None,
        write: "str | None" = None,
        function: "int | None" = None,
        **options: "Any",
    ) -> None:
        require_span(address, count, 0x10000)
        paired = options.get("with_write") is not None
        if (read is None) == (write is None):
            raise ValueError("a command has either read or write")
        if read is not None:
            if read not in READ_FUNCTIONS:
                raise ValueError(f"{read} is not a table")
            choices: tuple[int, ...] = (23 if paired else READ_FUNCTIONS[read],)
        elif write in _WRITE_FUNCTIONS:
            choices = _WRITE_FUNCTIONS[write]
        else:
            raise ValueError(f"{write} cannot be written")
        if function is None:
            function = choices[0 if count == 1 else -1]
        elif function not in choices:
            raise ValueError(f"function {function} does not fit this command")
        if function != self.function:
            self.function = function
        self.address = address
        if count != self.count:
            self.count = count
        self._local = Place(tables, count, local, local_address).table
        self._local_address = local_address
        if self._local.bits != (function in (1, 2, 5, 15)):
            raise ValueError("bits copy only to bits, and registers only to registers")
        if paired and read != "holding_registers":
            raise ValueError("with_write goes with a read of holding_registers")
        self._configure(tables, max_registers, **options)

    def _configure(
        self,
        tables: "Tables",
        max_registers: int,
        trigger: str = "cyclic",
        period_ms: int = 0,
        request_coil: "int | None" = None,
        with_write: "dict[str, Any] | None" = None,
        on_lost: "str | int | None" = None,
        health: "dict[str, Any] | None" = None,
        name: "str | None" = None,
        enabled: bool = True,
    ) -> None:
        if trigger not in TRIGGERS:
            raise ValueError(f"trigger must be one of {', '.join(TRIGGERS)}")
        if with_write is not None:
            self._add_write(tables, max_registers, **with_write)
        if trigger in ("change", "nonzero") and self.function <= 4:
            raise ValueError(f"the trigger {trigger} is for commands that write")
        if trigger != "cyclic":
            self._trigger, self.cyclic = trigger, False
        require_range("period_ms", period_ms, 0, 86_400_000)
        if period_ms:
            self.period_ms = period_ms
        if request_coil is not None:
            self._request_coil = Place(tables, 1, "coils", request_coil)
        if request_coil is not None or trigger in ("change", "nonzero"):
            self.watches = True
        if on_lost is not None:
            check_on_lost(on_lost)
            self._on_lost = on_lost
        if health is not None:
            self._health = Place(tables, 2, **health)
        if name is not None:
            self.name = name
        if not enabled:
            self._enabled = False

    def _add_write(
        self,
        tables: "Tables",
        limit: int,
        address: int,
        local: str,
        local_address: int,
        count: int = 1,
    ) -> None:
        require_span(self.address, self.count, limit)  # one transaction, so it cannot be split
        require_span(address, count, min(LIMITS[23], limit))
        place = Place(tables, count, local, local_address)
        if place.table.bits:
            raise ValueError("with_write copies from registers")
        self._with_write, self._write_address = place, address

    def leave(self) -> None:
        self.removed = True
        for guard in self._guards:
            guard.table.remove_hook(guard.steer)

    def filled_ranges(self) -> "list[tuple[Table, int, int]]":
        """Where its readings go."""
        return _with_sources(self._local, self._local_address, self.count) if self._reads() else []

    def has_lost(self, local: "Table", address: int, count: int) -> bool:
        if self.misses < self.table.lost_after:
            return False
        if not self._local.kinds & FORWARD:  # the usual case, which must be quick
            return -count < address - self._local_address < self.count
        for table, first, length in self.filled_ranges():
            if table is local and -count < address - first < length:
                return True
        return False

    def _reads(self) -> bool:
        return self.function <= 4 or self.function == 23

    def when_lost(self) -> "str | int":
        return self.table.on_lost if self._on_lost is None else self._on_lost

    def prepare(self) -> None:
        """Guard what it sends, if anything reads into that. Few do, and a guard takes RAM."""
        if self.function > 4 and not self._guards:
            table, address, count = self._sent_range()
            if table.has_hook(QUALITY, address, count):
                self._guards = [
                    Unsent(self, *each) for each in _with_sources(table, address, count)
                ]

    def _sent_range(self) -> "tuple[Table, int, int]":
        if place := self._with_write:
            return place.table, place.address, place.count
        return self._local, self._local_address, self.count

    def _outgoing(self) -> bytearray:
        table, address, count = self._sent_range()
        return table.read_bytes(address, count)

    def observe(self) -> None:
        """Note a change or a request. It stays pending until the device has taken it."""
        if self._request_coil:
            table, address = self._request_coil.table, self._request_coil.address
            if table[address]:
                table[address] = 0
                self.trigger()
        if self._trigger in ("change", "nonzero"):
            self._note_change()
            for guard in () if self.requested else self._guards:  # there is nothing to send
                guard.send()
                guard.settle()

    def note_reading(self) -> None:
        """Or a write that put back the value from before the reading would seem no change."""
        if self._trigger == "change":
            self._note_change()

    def _note_change(self) -> None:
        data = self._outgoing()
        if data != self._seen:
            if self._trigger == "change":
                self.trigger()
            elif self._seen is not None and any(data):
                self._pulse = data
                self.trigger()
            self._seen = data

    async def run(self, retries: "int | None") -> None:
        """A long range takes several requests, but is read from or stored in the map at once."""
        table, local, function, total = self.table, self._local, self.function, self.count
        began = Unsent.settled
        outgoing = None
        if function > 4:
            outgoing = self._pulse or self._outgoing()
            if self._trigger == "change":
                self._seen = outgoing
            for guard in self._guards:
                guard.send()
        step = table.max_bits if local.bits else table.max_registers
        if function != 23 and step > LIMITS[function]:
            step = LIMITS[function]
        reads = function <= 4 or function == 23
        gathered = bytearray(local.byte_count(total)) if reads and total > step else None
        done = 0
        while done < total:
            if done and table.command_delay_ms:
                await sleep_ms(table.command_delay_ms)
            address = self.address + done
            count = step if total - done > step else total - done
            if outgoing is None:
                pdu = struct.pack(">BHH", function, address, count)
            elif self._with_write:
                pdu = write_and_read_request(address, count, self._write_address, outgoing)
            else:
                part = outgoing
                if count < total:
                    part = bytearray(local.byte_count(count))
                    copy_values(local, part, 0, outgoing, done, count)
                pdu = write_request(function, address, count, part)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
            if gathered:
                copy_values(local, gathered, done, memoryview(reply)[2:], 0, count)
            done += count
        if outgoing:
            self._settle()
            began = Unsent.settled if function == 23 else began  # which writes, and then reads
        if reads and self._enabled and table.enabled and not self.removed:
            address = self._local_address
            Unsent.reading_began = began
            self.set_misses(0)  # first, for the hooks that the write sets off
            try:
                local.store(address, total, gathered or reply, 0 if gathered else 2, POLL)
            except ModbusException as error:  # ours, and not to be taken for the device's
                raise ValueError(f"the value for address {address} {error.reason}")
            except Exception as error:  # a hook's, which says nothing about the device
                if self.good is not False:
                    table.report(error)
                raise ValueError(f"storing the value for address {address} failed")

    def _settle(self) -> None:
        if self._pulse is not None:
            self._pulse = None
        for guard in self._guards:
            guard.settle()

    def record(self, code: int) -> None:
        Job.record(self, code)
        if self._health:
            if self._health.table.bits:
                self._health.show(b"\2" if code else b"\1")
            else:
                self._health.show(struct.pack(">HH", 2 if code else 1, self.last_error))

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        """A change is sent again even if it was refused, but soon gives way to the readings."""
        if self._reads():
            self.set_misses(LOST if answered else self.misses + 1)
        again = self._trigger == "change" or (requested and not answered)
        if self.doubtful_sends >= MOST_SENDS:
            self._settle()
            return
        if again:
            self.requested = True
        if answered and (not again or self.tries >= MOST_SENDS):
            self._settle()

    def pause(self) -> None:
        self.set_misses(LOST)

    def lose(self) -> None:
        super().lose()
        self.pause()
        if self._trigger == "change":
            self.request_on_return()  # the device may come back from a restart, its values gone
        action = self.when_lost()
        if self._reads() and action not in ("hold", "refuse"):
            value = 0 if action == "clear" else int(action)
            local, address, count = self._local, self._local_address, self.count
            pair = (b"\xff\xff" if value else b"\0\0") if local.bits else value.to_bytes(2, "big")
            data = pair * (local.byte_count(count) // 2 + 1)
            local.store(address, count, data, 0, STATUS)
