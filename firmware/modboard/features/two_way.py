"""Sourced values that masters can write. The checker of sources lists their entries."""

import struct

from modbus.client.building import write_request
from modbus.client.transactor import after_ms, remaining_ms
from modbus.core.errors import (
    BUSY,
    DEVICE_FAILURE,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    ModbusException,
)
from modbus.core.platform import const, sleep_ms
from modbus.master.job import Job
from modbus.model.hooks import APPLY, LIMIT, LOCAL, LOCK, MASTER, SAFE, STEER
from modbus.model.values import BitCodec

from .. import log
from .sources.form import Form
from .sources.polling import Read
from .sources.running import sources_of

if False:  # for the type checker
    from ..config import Review
    from ..device import Device
    from ..startup.setup import Setup
    from .sources.polling import Source

_MOST_UNSENT = const(32)  # writes to different parts of one entry
_MOST_KEPT = const(8)  # beyond that, a write replaces those before it
_LONGEST_WAIT_MS = const(60_000)  # any later, and it would surprise whoever is at the machine
_TIMEOUT = const(256)  # as a command's last error
_MOST_IGNORED = const(3)
_MOST_BUSY = const(10)
_ONLY_WHOLE = "is lost, so only all of it can be written"


def ram(review: "Review") -> int:
    paths = set(review.config["two_way"])
    polls = {entry["source"]["poll"] for entry in review.entries("source") if entry.path in paths}
    return 95 * len(paths) + 130 * len(polls)


def start(device: "Device", setup: "Setup") -> None:
    ways_back: dict[Form, Form] = {}
    for table in device.polls:
        if sources := sources_of(table, setup, "two_way"):
            writes = _Writes()
            table.add_job(writes)
            for source in sources:
                if source.form not in ways_back:
                    ways_back[source.form] = way_back(source.form)
                _Door(source, ways_back[source.form], writes)


def way_back(form: Form) -> Form:
    """For a `bit`, it gives a byte that holds 0 or 1."""
    if form.bit is not None:
        return Form(form.to, BitCodec(), (1, 1))
    sign = 1 if form.times > 0 else -1
    return type(form)(form.to, form.codec, (form.over * sign, form.times * sign))


def with_bit(form: Form, data: bytes, on: int) -> bytes:
    """The device's registers, with the form's bit set or cleared."""
    ordered, bit = bytearray(form.codec.reorder(data)), form.bit or 0
    index, mask = -1 - (bit >> 3), 1 << (bit & 7)
    ordered[index] = ordered[index] | mask if on else ordered[index] & ~mask
    return form.codec.reorder(ordered)


class _Change:
    """The values of an entry that a write touched, as the device is to get them.

    The rest of the entry stays out of it, since the device may have changed that meanwhile.
    """

    deadline: "int | None" = None  # one that makes something safe has none
    is_repeat = False  # it leaves a coil as it was

    def __init__(self, source: "Source", back: Form, address: int, count: int) -> None:
        value, remote = source.value, source.form.codec
        local = value.codec
        width = local.registers // local.count
        start = max(address - value.address, 0)
        stop = min(address + count - value.address, local.registers)
        first, end = start // width, (stop + width - 1) // width
        self.is_whole = stop - start == (end - first) * width
        self.source = source
        remote_width = remote.registers // remote.count
        self.address = source.address + first * remote_width
        self.count = (end - first) * remote_width
        data = value.table.read_bytes(value.address + first * width, (end - first) * width)
        back.result[:] = bytes(len(back.result))  # the last byte of some bits ends in zeros
        try:
            data = back.convert(data, 0, end - first)
        except (ValueError, OverflowError):
            raise ModbusException(ILLEGAL_VALUE, "does not fit its device's type")
        self.data = bytes(
            data[: (self.count + 7) >> 3 if remote.type == "bool" else self.count * 2]
        )

    def covers(self, older: "_Change") -> bool:
        within = 0 <= older.address - self.address <= self.count - older.count
        return older.source is self.source and within


class _Door:
    """The hooks of one entry."""

    _level = -1  # of a coil with times or an interlock

    def __init__(self, source: "Source", back: Form, writes: "_Writes") -> None:
        self._source, self._back, self._writes, value = source, back, writes, source.value
        for kind, hook in ((LOCK, self._lock), (LIMIT, self._judge), (APPLY, self._send)):
            value.table.add_hook(kind, value.address, value.codec.registers, hook)

    def _lock(self, address: int, count: int, keeps_bits: "bool | None") -> None:
        if keeps_bits and not self._source.good:  # the other bits would be guesses
            raise ModbusException(DEVICE_FAILURE, _ONLY_WHOLE)

    def _judge(self, address: int, count: int, writer: int) -> None:
        source = self._source
        if writer in (MASTER, LOCAL):
            if not (_Change(source, self._back, address, count).is_whole or source.good):
                raise ModbusException(DEVICE_FAILURE, _ONLY_WHOLE)
            if source.unsent >= _MOST_UNSENT:
                raise ModbusException(BUSY, "has too many writes waiting")

    def _send(self, address: int, count: int, writer: int) -> None:
        value, before = self._source.value, self._level
        if value.table.bits and value.table.has_hook(STEER, value.address, 1):
            self._level = value.table.peek(value.address)
        if writer in (MASTER, LOCAL, SAFE):  # or the next reading would undo a safe state
            change = _Change(self._source, self._back, address, count)
            change.is_repeat = self._level == before >= 0  # as when it has to wait for its turn
            if writer != SAFE and self._level != 0:  # nor may the end of a pulse be given up
                change.deadline = after_ms(_LONGEST_WAIT_MS)
            self._writes.add(change, writer == SAFE)


class _Writes(Job):
    """Sends what was written here, in that order, and has each value read back."""

    cyclic = False
    function, address, count = 16, 0, 0  # of the latest, for the page
    _sending: "_Change | None" = None
    _ignored = 0  # tries of the first in the queue, while the device answered other requests
    _single = True  # until the device turns out to have only functions 15 and 16

    def __init__(self) -> None:
        self._queue: list[_Change] = []

    def add(self, change: _Change, is_safe: bool) -> None:
        """A device that answers gets each write. One that is away gets only the latest."""
        is_away = self.table.faulty or not self.table.running
        replaces = is_safe or is_away or change.source.unsent >= _MOST_KEPT
        kept = [
            older
            for older in self._queue
            if not ((replaces or older.is_repeat) and change.covers(older))
        ]
        self._set_queue(kept + [change])

    def lose(self) -> None:
        for change in self._queue:
            if change in self._queue:
                at = self._queue.index(change)
                older = [each for each in self._queue[:at] if not change.covers(each)]
                self._set_queue(older + self._queue[at:])

    def pause(self) -> None:
        self.forget_tries()  # so that `observe` comes before the next
        self.lose()

    def observe(self) -> None:
        """Give up what has waited too long."""
        for change in self._queue:
            if change.deadline is not None and not remaining_ms(change.deadline, _LONGEST_WAIT_MS):
                self._set_queue([each for each in self._queue if each is not change])
                self._read_back(change.source)
                _show_if_lost(change.source)
                self.address, self.count = change.address, change.count
                self.record(_TIMEOUT)
                text = "poll of unit %d, address %d: a write could not be sent, and is given up"
                log.warning(text, self.table.unit, change.address)

    def _set_queue(self, queue: "list[_Change]") -> None:
        before, self._queue, self.watches = self._queue, queue, bool(queue)
        for change in before:
            change.source.unsent -= 1
        for change in queue:
            change.source.unsent += 1
        if not (before and queue and before[0] is queue[0]):
            self._ignored, self._sending, self.requested = 0, None, False
            self.forget_tries()
            self.trigger()

    def trigger(self) -> None:
        if self._queue:  # a run that sent nothing would pass for an answer from the device
            super().trigger()

    async def run(self, retries: "int | None") -> None:
        for _ in range(len(self._queue)):
            if self._queue:
                change = self._sending = self._queue[0]
                self.address, self.count, self.requested = change.address, change.count, False
                await self._write(change, retries)
                self._finish()
                if self._queue and self.table.command_delay_ms:
                    await sleep_ms(self.table.command_delay_ms)

    async def _write(self, change: _Change, retries: "int | None") -> None:
        table, form, data = self.table, change.source.form, change.data
        if form.bit is not None:  # the other bits are the device's, so they are read afresh
            pdu = struct.pack(">BHH", 3, change.address, change.count)
            reply = await table.client.transact(table.unit, pdu, True, table, retries)
            data = with_bit(form, reply[2:], data[0])
        function = 15 if form.codec.type == "bool" else 16
        if change.count == 1 and self._single:
            try:
                await self._request(function - 10, data, retries)
                return
            except ModbusException as error:
                if error.code != ILLEGAL_FUNCTION:
                    raise
        await self._request(function, data, retries)
        if change.count == 1:
            self._single = False

    async def _request(self, function: int, data: bytes, retries: "int | None") -> None:
        table, self.function = self.table, function
        pdu = write_request(function, self.address, self.count, data)
        await table.client.transact(table.unit, pdu, True, table, retries)

    def _finish(self) -> None:
        """With the write that was under way, unless a newer one has replaced it."""
        if change := self._sending:
            self._set_queue(self._queue[1:])
            self._read_back(change.source)
        self.forget_tries()
        self.requested = bool(self._queue)

    def _read_back(self, source: "Source") -> None:
        for job in self.table.commands:
            if isinstance(job, Read) and source in job.sources:
                job.trigger()

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        """A write waits for a silent device. One that the device has answered is not sent again."""
        change = self._sending
        if change and not self.table.misses:
            self._ignored += 1
        most = _MOST_BUSY if code == BUSY else _MOST_IGNORED
        if answered or self.doubtful_sends or self._ignored >= most:
            self._finish()
            if change:
                _show_if_lost(change.source)
        else:
            self.requested = True


def _show_if_lost(source: "Source") -> None:
    """It holds a write that failed in place of its `on_lost`."""
    if not (source.good or source.unsent):
        source.good = True
        source.lose()
