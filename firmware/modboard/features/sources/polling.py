"""The values of one device, and the jobs that read them."""

import asyncio
import struct

from modbus.core.errors import BUSY, NO_RESPONSE, NO_ROUTE, ModbusException
from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms
from modbus.master.job import Job
from modbus.master.scheduler import REFUSED_LOCALLY
from modbus.model.hooks import APPLY, POLL
from modbus.model.reading import Reading

if False:  # for the type checker
    from typing import Any

    from modbus.core.types import Data
    from modbus.model.values import Value

    from .form import Form

_TURN_MS = const(3)  # of converting, after which the servers get theirs
_converting = asyncio.Lock()  # or a master would wait for a turn of every poll table


class Source(Reading):
    """One entry. `address` is the device's."""

    unsent = 0  # how many writes to it have yet to reach the device

    def __init__(self, value: "Value", on_lost: "Any", form: "Form", address: int) -> None:
        super().__init__(value, on_lost)
        self.form = form
        self.address = address

    def end(self) -> int:
        return self.address + self.form.codec.registers

    def is_acted_on(self) -> bool:
        """Whether a pin, a formula or a rule follows it."""
        value = self.value
        return value.table.has_hook(APPLY, value.address, value.codec.registers)

    def found_in(self, reply: bytes, first: int) -> "bytearray | None":
        """In the entry's form, if it is a value and fits. It lasts until the next call."""
        form, offset = self.form, self.address - first
        at = 16 + offset if form.codec.type == "bool" else 2 + offset * 2
        try:
            return form.convert(reply, at, form.to.count)
        except (ValueError, OverflowError):
            return None

    def take(self, data: "Data | None") -> None:
        if self.unsent:  # a reading from before a write has reached the device would undo it
            return
        if data:
            self.update_bytes(data, POLL)
        else:
            self.lose()


class Read(Job):
    """One request, for sources in the order of their addresses."""

    def __init__(self, function: int, sources: "list[Source]") -> None:
        self.function = function
        self._cover(sources)

    def _cover(self, sources: "list[Source]") -> None:
        self.sources = sources
        self.address = sources[0].address
        self.count = max([source.end() for source in sources]) - self.address

    async def run(self, retries: "int | None") -> None:
        table = self.table
        pdu = struct.pack(">BHH", self.function, self.address, self.count)
        try:
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
        except ModbusException as error:
            if error.code in (BUSY, NO_ROUTE, NO_RESPONSE) or not self._split():
                raise
            return
        self.set_misses(0)
        async with _converting:
            await self._take(reply)

    async def _take(self, reply: bytes) -> None:
        """What is acted on is stored in one turn, so that no formula sees new beside old."""
        stored, together, turn_began = True, [], ticks_ms()
        for source in self.sources:
            if ticks_diff(ticks_ms(), turn_began) >= _TURN_MS:
                await sleep_ms(0)
                turn_began = ticks_ms()
            data = source.found_in(reply, self.address)
            if source.is_acted_on():
                together.append((source, data and bytes(data)))
            else:
                stored &= self._store(source, data)
        for source, copy in together:
            stored &= self._store(source, copy)
        if not stored:
            raise ValueError("storing a value failed")

    def _store(self, source: Source, data: "Data | None") -> bool:
        try:
            if self.enabled and self.table.enabled:
                source.take(data)
        except Exception as error:  # a hook's, which must not keep the other values stale
            self._report(error)
            self._lose(source)
            return False
        return True

    def _lose(self, source: Source) -> None:
        try:
            source.lose()
        except Exception as error:
            self._report(error)

    def _report(self, error: Exception) -> None:
        if self.good is not False:
            self.table.report(error)

    def _split(self) -> bool:
        """At the widest gap, the likeliest cause; or else in the middle."""
        sources = self.sources
        best, at, end = None, 0, sources[0].end()
        for index in range(1, len(sources)):
            source, before = sources[index], sources[index - 1]
            merit = (source.address - end, -abs(len(sources) - 2 * index))
            same = source.address == before.address and source.end() == before.end()
            if not same and (best is None or merit > best):
                best, at = merit, index
            end = max(end, source.end())
        if at:
            rest = Read(self.function, sources[at:])
            self.table.add_job(rest)
            self._cover(sources[:at])
            self.trigger()
            rest.trigger()
        return bool(at)

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        super().fail(requested, code, answered)
        self.set_misses(self.misses + 1)
        if code != REFUSED_LOCALLY and (answered or self.misses >= self.table.lost_after):
            self.lose()

    def lose(self) -> None:
        for source in self.sources:
            self._lose(source)

    pause = lose
