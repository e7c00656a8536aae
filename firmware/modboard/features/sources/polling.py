"""The values of one device, and the jobs that read and write them."""

import struct

from modbus.client.requests import write_request
from modbus.core.errors import (
    BUSY,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    NO_RESPONSE,
    NO_ROUTE,
    ModbusException,
)
from modbus.core.loops import copy_bits
from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms
from modbus.master.job import Job
from modbus.master.scheduler import REFUSED_LOCALLY
from modbus.model.hooks import APPLY, LIMIT, LOCAL, MASTER, POLL, SAFE
from modbus.model.reading import Reading

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from modbus.model.values import Value

    from .form import Form

_TURN_MS = const(2)  # of converting, after which the servers get theirs
_TIMEOUT = const(256)
_MOST_IGNORED = const(3)


class Source(Reading):
    """One entry. `address` is the device's."""

    unsent: "bytes | None" = None  # what was written here, in the device's form
    writes: "Writes"  # only if it works both ways

    def __init__(self, value: "Value", on_lost: "Any", form: "Form", address: int) -> None:
        super().__init__(value, on_lost)
        self.form = form
        self.address = address

    def end(self) -> int:
        return self.address + self.form.codec.registers

    def take(self, reply: bytes, first: int) -> None:
        """A reading from before a write has reached the device would undo that write."""
        if self.unsent is not None:
            return
        codec, offset = self.form.codec, self.address - first
        if codec.type == "bool":
            data: Any = bytearray((codec.count + 7) >> 3)
            copy_bits(data, 0, reply, 16 + offset, codec.count)
        else:
            data = reply[2 + offset * 2 : 2 + (offset + codec.registers) * 2]
        try:
            data = self.form.to_local(data, self.value.codec)
        except (ValueError, OverflowError):
            self.lose()
        else:
            self.update_bytes(data, POLL)

    def work_both_ways(self, writes: "Writes") -> None:
        self.writes, value = writes, self.value
        for kind, hook in ((LIMIT, self._judge), (APPLY, self._send)):
            value.table.add_hook(kind, value.address, value.codec.registers, hook)

    def _outgoing(self) -> bytes:
        value = self.value
        data = value.table.read_bytes(value.address, value.codec.registers)
        try:
            return self.form.to_remote(data, value.codec)
        except (ValueError, OverflowError):
            raise ModbusException(ILLEGAL_VALUE, "does not fit its device's type")

    def _judge(self, address: int, count: int, writer: int) -> None:
        if writer in (MASTER, LOCAL):
            self._outgoing()

    def _send(self, address: int, count: int, writer: int) -> None:
        if writer in (MASTER, LOCAL, SAFE):  # or the next reading would undo a safe state
            self.writes.add(self, self._outgoing())


class Read(Job):
    """One request, for sources in the order of their addresses."""

    _misses = 0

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
        self._misses, failed, turn_began = 0, False, ticks_ms()
        for source in self.sources:
            if ticks_diff(ticks_ms(), turn_began) >= _TURN_MS:
                await sleep_ms(0)
                turn_began = ticks_ms()
            if self.enabled and table.enabled and not self.removed:
                if not self._attempt(source.take, reply, self.address):
                    failed = True
                    self._attempt(source.lose)
        if failed:
            raise ValueError("storing a value failed")

    def _attempt(self, action: "Callable[..., None]", *arguments: object) -> bool:
        """A hook that fails for one value must not keep the others stale."""
        try:
            action(*arguments)
        except Exception as error:
            if self.good is not False:
                self.table.report(error)
            return False
        return True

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
        self._misses = min(self._misses + 1, self.table.lost_after)
        if code != REFUSED_LOCALLY and (answered or self._misses == self.table.lost_after):
            self.lose()

    def lose(self) -> None:
        for source in self.sources:
            self._attempt(source.lose)

    pause = lose


class Writes(Job):
    """Sends what was written here, in that order, and has each value read back."""

    cyclic = False
    address = 0
    _sending: "bytes | None" = None
    _ignored = 0  # tries of the first in the queue, while the device answered other requests
    _single = True  # until the device turns out to have only functions 15 and 16

    def __init__(self) -> None:
        self._queue: list[Source] = []

    def add(self, source: Source, data: bytes) -> None:
        """A newer write replaces one that has yet to go."""
        queue = self._queue
        first = not queue or queue[0] is source
        if source in queue:
            queue.remove(source)
        queue.append(source)
        source.unsent = data
        if first:
            self._ignored, self._sending = 0, None
            self.trigger()

    def trigger(self) -> None:
        if self._queue:  # a run that sent nothing would pass for an answer from the device
            super().trigger()

    async def run(self, retries: "int | None") -> None:
        for _ in range(len(self._queue)):
            if self._queue:
                source = self._queue[0]
                self.address, self._sending, self.requested = source.address, source.unsent, False
                await self._write(source, source.unsent, retries)  # type: ignore[arg-type]
                self._finish()
                if self._queue and self.table.command_delay_ms:
                    await sleep_ms(self.table.command_delay_ms)

    async def _write(self, source: Source, data: bytes, retries: "int | None") -> None:
        table, form, address = self.table, source.form, source.address
        count = form.codec.registers
        if form.bit is not None:  # the other bits are the device's, so they are read afresh
            pdu = struct.pack(">BHH", 3, address, count)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
            data = form.with_bit(reply[2:], data[0])
        function = 15 if form.codec.type == "bool" else 16
        if count == 1 and self._single:
            try:
                pdu = write_request(function - 10, address, 1, data)
                await table.client.transact(table.unit, pdu, True, table, retries)
                return
            except ModbusException as error:
                if error.code != ILLEGAL_FUNCTION:
                    raise
        pdu = write_request(function, address, count, data)
        await table.client.transact(table.unit, pdu, True, table, retries)
        if count == 1:
            self._single = False

    def _finish(self) -> "Source | None":
        """With the write that was under way, unless a newer one has replaced it."""
        source = None
        if self._sending is not None:
            source = self._queue.pop(0)
            source.unsent = self._sending = None
            for job in self.table.commands:
                if isinstance(job, Read) and source in job.sources:
                    job.trigger()
        self._ignored = 0
        self.forget_tries()
        self.requested = bool(self._queue)
        return source

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        """A write waits for a silent device. One that the device has answered is not sent again."""
        if code == _TIMEOUT and not self.table.misses:
            self._ignored += 1
        if answered or self.doubtful_sends or self._ignored >= _MOST_IGNORED:
            source = self._finish()
            if source and not source.good:  # it shows the write in place of its `on_lost`
                source.good = True
                source.lose()
        else:
            self.requested = True
