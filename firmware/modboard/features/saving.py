"""Values that survive a restart."""

import asyncio

from modbus.core.platform import const, sleep_ms
from modbus.model.hooks import APPLY, SAVED

from .. import log
from ..device import ON_TRIAL
from ..part import Part
from ..records import RETRY_MS, Records

if False:  # for the type checker
    from collections.abc import Iterator

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup
    from .switching.coil import Coil

_LARGEST = const(8192)


def declare(keys: "Schema") -> None:
    keys.top("storage", keys.Object({"delay_ms": keys.Integer(0, 3_600_000)}))
    keys.entry(keys.ALL, "persist", keys.Boolean())


def check_with_map(review: "Review") -> "Iterator[None]":
    size = 0
    for entry in review.entries("persist"):
        size += SavedRange(entry).stored_size()
        yield
    if size > _LARGEST:
        review.problems.add("persist", f"{size} bytes would be saved; the limit is {_LARGEST}")


def ram(review: "Review") -> int:
    return sum([120 + SavedRange(entry).stored_size() for entry in review.entries("persist")])


def start(device: "Device", setup: "Setup") -> "SavedValues | None":
    ranges = [SavedRange(entry) for entry in setup.entries("persist")]
    delay_ms = setup.config.get("storage", {}).get("delay_ms", 1000)
    return SavedValues(device, ranges, delay_ms) if ranges else None


class SavedRange:
    """A named value follows its name; any other stays at its address, and on its pin.

    If what the bytes mean changes, so does the key, and the old value is not used.
    """

    coil: "Coil | None" = None  # if its changes may have to wait

    def __init__(self, entry: "Entry") -> None:
        if "name" in entry:
            where = "=" + entry["name"]
        else:
            pin = entry.get("pin", entry.get("pwm", entry.get("counter", "")))
            where = f"@{entry.address}:{pin}"
        scale = 1 if "counter" in entry else entry.get("scale", 1)  # pulses are pulses at any scale
        meaning = (entry.get("type", "uint16"), entry.get("order", "ABCD"), scale)
        self.key = ("%s %s %s %.6g %s" % ((entry.table_name[0],) + meaning + (where,))).encode()
        self.table = entry.table
        self.address = entry.address
        self.count = entry.size

    def stored_size(self) -> int:
        return len(self.key) + 6 + self.table.byte_count(self.count)

    def record(self) -> bytes:
        data = self.table.read_bytes(self.address, self.count)
        if self.coil:
            data[0] = self.coil.wanted
        return (self.count - 1).to_bytes(2, "big") + data

    def restore(self, record: bytes) -> None:
        table, address, data = self.table, self.address, record[2:]
        count = min(self.count, int.from_bytes(record[:2], "big") + 1)  # the range may have grown
        try:
            table.write_bytes(address, count, data, SAVED)
        except ValueError:  # one value outside its limits must not cost the others theirs
            width = {b"32": 2, b"64": 4}.get(self.key.split()[1][-2:], 1)
            for at in range(0, count, width):
                if table.bits:
                    saved = bytes((data[at >> 3] >> (at & 7) & 1,))
                else:
                    saved = data[at * 2 : (at + width) * 2]
                try:
                    if saved != table.read_bytes(address + at, width):
                        table.write_bytes(address + at, width, saved, SAVED)
                except ValueError:
                    log.warning("the saved value at %d is outside its limits", address + at)


class SavedValues(Part):
    def __init__(self, device: "Device", ranges: "list[SavedRange]", delay_ms: int) -> None:
        self._device = device
        self._ranges = ranges
        self._delay_ms = delay_ms
        self._changed = asyncio.Event()
        self._unsaved: dict[bytes, bytes] | None = None
        self._records = records = Records(device, "values")
        for each in ranges:
            for found in (records.earlier, records.stored):
                if each.key in found:
                    each.restore(found[each.key])
            each.table.add_hook(APPLY, each.address, each.count, self.note_change)
        self._at_start: dict[bytes, bytes] = {}
        if records.forgotten:
            records.save({})
        if device.trial == ON_TRIAL:
            self._at_start = self._take()
            return
        if records.is_untidy:  # now, while a failed trial's flag still says what these mean
            self.note_change()
            self.snapshot()
            self.save()
        records.stored = records.earlier = {}

    async def begin(self) -> None:
        self._device.supervise(self._save_changes)

    def follow(self, coil: "Coil") -> None:
        """Save what it was last asked to be, since a write that waits has been acknowledged."""
        table = self._device.model.coils
        for each in self._ranges:
            if each.table is table and each.address == coil.address:
                each.coil = coil
        for interlock in coil.interlocks:
            for rival in interlock.coils:  # a write to one of these may cancel the wish
                table.add_hook(APPLY, rival.address, 1, self.note_change)

    def note_change(self, address: int = 0, count: int = 0, writer: int = 0) -> None:
        self._changed.set()

    def snapshot(self) -> None:
        """Take the present values for the next `save`, if any has changed."""
        if self._changed.is_set():
            records = self._take()
            # New limits may have refused what was saved, and the old ones may be back.
            for key, record in self._at_start.items():
                if records[key] == record and key in self._records.stored:
                    records[key] = self._records.stored[key]
            self._unsaved = records
            self._changed.clear()  # last, so that running out of memory loses no change

    def save(self) -> bool:
        """What could not be saved is kept, for the next try or for the stop."""
        if self._unsaved is not None and self._records.save(self._unsaved):
            self._unsaved = None
        return self._unsaved is None

    def keep(self) -> None:
        """Now, or the next trial would take this one's records for its own."""
        self._at_start = self._records.stored = {}
        self.note_change()
        self.snapshot()
        if not self.save():
            self.note_change()

    def before_stop(self) -> None:
        self.snapshot()  # the values from before the safe state

    def stop(self) -> None:
        self.save()

    def _take(self) -> "dict[bytes, bytes]":
        return {each.key: each.record() for each in self._ranges}

    async def _save_changes(self) -> None:
        while True:
            await self._changed.wait()
            await sleep_ms(self._delay_ms)  # from the first change: more cannot put it off
            if switchboard := self._device.part("switchboard"):
                await switchboard.between_pulses()
            await self._device.quiet_lines()
            self.snapshot()
            if not self.save():
                self._changed.set()
                await sleep_ms(RETRY_MS)
