"""One line of a poll table: a copy between a remote range and a local one."""

import struct

from ..client.requests import (
    LIMITS,
    READ_FUNCTIONS,
    require_span,
    write_and_read_request,
    write_request,
)
from ..core.errors import ModbusException, require_range
from ..core.loops import copy_bits, copy_bytes
from ..core.platform import sleep_ms, ticks_add, ticks_diff
from ..model.hooks import POLL, STATUS

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data
    from ..model.table import Table
    from .poll import PollTable

    # By name. To check a command, their layouts are enough.
    Tables = dict[str, Any]

WATCH_MS = 20  # how often local values are looked at for a change
TRIGGERS = ("cyclic", "change", "nonzero", "request")
_WRITE_FUNCTIONS = {"coils": (5, 15), "holding_registers": (6, 16)}


class Place:
    """A range of the local map."""

    def __init__(self, tables: "Tables", count: int, local: str, local_address: int) -> None:
        if local not in READ_FUNCTIONS:
            raise ValueError(f"{local} is not a table")
        require_range("a local address", local_address, 0, 0xFFFF)
        if not tables[local].covers(local_address, count):
            last = local_address + count - 1
            raise ValueError(f"local {local} {local_address} to {last} are not all in the map")
        self.table: Table = tables[local]
        self.address = local_address
        self.count = count

    def show(self, data: "Data") -> None:
        """Store health. No limit on the local value may refuse it."""
        self.table.store(self.address, self.count, data, 0, STATUS)


def check_on_lost(on_lost: "str | int") -> None:
    if on_lost not in ("hold", "clear"):
        require_range('on_lost, if not "hold" or "clear",', on_lost, 0, 0xFFFF)


def next_due(due: int, period: int, now: int) -> int:
    """Whole periods on from the last due time, so lateness never adds up. Missed turns are lost."""
    return ticks_add(due, period * (ticks_diff(now, due) // period + 1)) if period else now


class Command:
    """`good` is None until it has run. `last_error`, a code or 0, outlasts a later success."""

    table: "PollTable"  # set by the table that takes it

    # These live on the class until one differs: a table of 256 commands has to fit a small heap.
    _enabled = True
    removed = False
    watches = False  # whether a local value can set it off
    good: "bool | None" = None
    last_error = 0
    name: "str | None" = None
    _trigger = "cyclic"
    _period_ms = 0
    _due_ms: "int | None" = None
    _on_lost: "str | int | None" = None
    _health: "Place | None" = None
    _request_coil: "Place | None" = None
    _with_write: "Place | None" = None
    _requested = False
    _failed = False  # so what is pending is not tried again at once
    _seen: "bytearray | None" = None
    _unsent: "bytearray | None" = None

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
        self.function = function
        self.address = address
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
            self._trigger = trigger
        require_range("period_ms", period_ms, 0, 86_400_000)
        if period_ms:
            self._period_ms = period_ms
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

    @property
    def enabled(self) -> bool:
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        self.table.poke()

    def trigger(self) -> None:
        """Run once as soon as the line is free, whatever the trigger is."""
        self._requested = True
        self.table.poke()
        if self._failed:
            self._failed = False

    def wait_ms(self, now: int, longest: int, again_ms: int) -> int:
        """How long its table may rest. A failed try is made again in `again_ms`."""
        if self.watches:
            longest = min(longest, WATCH_MS)
        if self._due_ms is not None:
            longest = min(longest, ticks_diff(self._due_ms, now))
        return min(longest, again_ms) if self._requested and self._failed else longest

    def take_request(self) -> bool:
        """Whether it was asked to run. From now on, it has to be asked again."""
        requested = self._requested
        if requested:
            self._requested = False
        return requested

    def _outgoing(self) -> "bytearray | None":
        if place := self._with_write:
            return place.table.read_bytes(place.address, place.count)
        if self.function > 4:
            return self._local.read_bytes(self._local_address, self.count)
        return None

    def observe(self) -> None:
        """Note a change or a request. It stays pending until the device has taken it."""
        if self._request_coil:
            table, address = self._request_coil.table, self._request_coil.address
            if table[address]:
                table[address] = 0
                self._requested, self._failed = True, False
        if self._trigger in ("change", "nonzero"):
            data = self._outgoing()
            if data is not None and data != self._seen:
                if self._trigger == "change":
                    self._requested, self._failed = True, False
                elif self._seen is not None and any(data):
                    self._requested, self._failed, self._unsent = True, False, data
                self._seen = data

    def is_wanted(self) -> bool:
        """Whether it would run anyway, and so may be used to try a lost device."""
        return self._enabled and (
            self._trigger == "cyclic" or self._requested or self._period_ms > 0
        )

    def is_due(self, now: int, scanning: bool, retrying: bool) -> bool:
        if self._period_ms:
            if self._due_ms is None:
                self._due_ms = now
            if not 0 < ticks_diff(self._due_ms, now) <= self._period_ms:
                self._due_ms = next_due(self._due_ms, self._period_ms, now)
                return True
        elif scanning and self._trigger == "cyclic":
            return True
        return self._requested and (retrying or not self._failed)

    async def copy(self, retries: "int | None") -> None:
        """A long range takes several requests, but is read from or stored in the map at once."""
        table, local, function, total = self.table, self._local, self.function, self.count
        outgoing = None
        if function > 4:
            outgoing = self._unsent or self._outgoing()
            if self._trigger == "change":
                self._seen = outgoing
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
                    _copy_values(local, part, 0, outgoing, done, count)
                pdu = write_request(function, address, count, part)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
            if gathered:
                _copy_values(local, gathered, done, memoryview(reply)[2:], 0, count)
            done += count
        if self._unsent is not None:
            self._unsent = None
        if reads and self._enabled and table.enabled and not self.removed:
            address = self._local_address
            try:
                local.store(address, total, gathered or reply, 0 if gathered else 2, POLL)
            except ModbusException as error:  # ours, and not to be taken for the device's
                raise ValueError(f"the value for address {address} {error.reason}")

    def record(self, code: int) -> None:
        """How it went: 0, or an error's code. Not the error itself, which is large."""
        if not code and self._failed:
            self._failed = False
        self.good = not code
        if code:
            self.last_error = code
        if self._health:
            if self._health.table.bits:
                self._health.show(b"\2" if code else b"\1")
            else:
                self._health.show(struct.pack(">HH", 2 if code else 1, self.last_error))

    def fail(self, requested: bool, final: bool) -> None:
        """A request that the device refused is done with. A change is not, until it is taken."""
        if self._trigger == "change" or (requested and not final):
            self._requested = self._failed = True
        elif self._unsent is not None:
            self._unsent = None

    def lose(self, default: "str | int") -> None:
        action = default if self._on_lost is None else self._on_lost
        if self._trigger == "change":
            self._requested = True  # the device may come back from a restart, its values gone
        if self._period_ms:
            self._due_ms = None  # so that it runs as soon as the device is back
        if (self.function <= 4 or self.function == 23) and action != "hold":
            value = 0 if action == "clear" else int(action)
            local, address, count = self._local, self._local_address, self.count
            pair = (b"\xff\xff" if value else b"\0\0") if local.bits else value.to_bytes(2, "big")
            data = pair * (local.byte_count(count) // 2 + 1)
            local.store(address, count, data, 0, STATUS)


def _copy_values(like: "Table", to: "Any", at: int, source: "Any", start: int, count: int) -> None:
    if like.bits:
        copy_bits(to, at, source, start, count)
    else:
        copy_bytes(to, at * 2, source, start * 2, count * 2)
