"""The commands of a poll table that write: cyclically, on a change, or when asked."""

from ..client.building import LIMITS, write_and_read_request, write_request
from ..client.requests import MOST_SENDS, require_span
from ..core.platform import sleep_ms
from ..model.hooks import QUALITY
from .command import Command, copy_values, with_sources
from .job import Place
from .unsent import Unsent

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from ..model.table import Table
    from .job import Tables

_FUNCTIONS = {"coils": (5, 15), "holding_registers": (6, 16)}


class WriteCommand(Command):
    """With `with_write`, it reads in the same request."""

    _watch: "str | None" = None  # the trigger, if it is "change" or "nonzero"
    _is_paired = False
    _with_write: "Place | None" = None
    _seen: "bytearray | None" = None
    _pulse: "bytearray | None" = None  # what a `nonzero` command has yet to send
    _guards: "Sequence[Unsent]" = ()

    def __init__(
        self, tables: "Tables", max_registers: int, with_write: "Any" = None, **description: "Any"
    ) -> None:
        if with_write is not None and description.get("read") is not None:
            self._is_paired = True
        super().__init__(tables, **description)
        if with_write is not None:
            if description.get("read") != "holding_registers":
                raise ValueError("with_write goes with a read of holding_registers")
            self._add_write(tables, max_registers, **with_write)
        if description.get("trigger") in ("change", "nonzero"):
            self._watch, self.watches = description["trigger"], True

    def functions_for(self, remote_table: str) -> "tuple[int, ...]":
        if self._is_paired:
            return (23,)
        if remote_table not in _FUNCTIONS:
            raise ValueError(f"{remote_table} cannot be written")
        return _FUNCTIONS[remote_table]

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
        super().leave()
        for guard in self._guards:
            guard.table.remove_hook(guard.steer)

    def prepare(self) -> None:
        """Guard what it sends, if anything reads into that. Few do, and a guard takes RAM."""
        if not self._guards:
            table, address, count = self._sent_range()
            if table.has_hook(QUALITY, address, count):
                self._guards = [Unsent(self, *each) for each in with_sources(table, address, count)]

    def _sent_range(self) -> "tuple[Table, int, int]":
        if place := self._with_write:
            return place.table, place.address, place.count
        return self.local, self.local_address, self.count

    def _outgoing(self) -> bytearray:
        table, address, count = self._sent_range()
        return table.read_bytes(address, count)

    def observe(self) -> None:
        super().observe()
        if self._watch:
            self._note_change()
            for guard in () if self.requested else self._guards:  # there is nothing to send
                guard.send()
                guard.settle()

    def note_reading(self) -> None:
        """Or a write that put back the value from before the reading would seem no change."""
        if self._watch == "change":
            self._note_change()

    def _note_change(self) -> None:
        data = self._outgoing()
        if data != self._seen:
            if self._watch == "change":
                self.trigger()
            elif self._seen is not None and any(data):
                self._pulse = data
                self.trigger()
            self._seen = data

    async def run(self, retries: "int | None") -> None:
        """A long range takes several requests, but is taken from the map at once."""
        table, local, total = self.table, self.local, self.count
        outgoing = self._pulse or self._outgoing()
        if self._watch == "change":
            self._seen = outgoing
        for guard in self._guards:
            guard.send()
        step = min(table.max_bits if local.bits else table.max_registers, LIMITS[self.function])
        for done in range(0, total, total if self._with_write else step):
            if done and table.command_delay_ms:
                await sleep_ms(table.command_delay_ms)
            if self._with_write:
                pdu = write_and_read_request(self.address, total, self._write_address, outgoing)
            else:
                part, count = outgoing, min(step, total - done)
                if count < total:
                    part = bytearray(local.byte_count(count))
                    copy_values(local, part, 0, outgoing, done, count)
                pdu = write_request(self.function, self.address + done, count, part)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
        self._settle()
        if self._with_write:  # which writes, and then reads
            self.store(reply, 2, Command.settled)

    def _settle(self) -> None:
        if self._pulse is not None:
            self._pulse = None
        for guard in self._guards:
            guard.settle()

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        """A change is sent again even if it was refused, but soon gives way to the readings."""
        super().fail(False, code, answered)
        again = self._watch == "change" or (requested and not answered)
        if self.doubtful_sends >= MOST_SENDS:
            self._settle()
            return
        if again:
            self.requested = True
        if answered and (not again or self.tries >= MOST_SENDS):
            self._settle()

    def lose(self) -> None:
        if self._watch == "change":
            self.request_on_return()  # the device may come back from a restart, its values gone
        super().lose()
