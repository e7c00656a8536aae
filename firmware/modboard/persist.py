"""Values that survive a restart."""

import asyncio

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms
from modbus.model.hooks import APPLY

from . import log
from .storage import Store, pack_records, unpack_records

if False:  # for the type checker
    from modbus.model.table import Table

    from .device import Device

RETRY_MS = const(30000)


async def await_quiet_lines(device: "Device", patience_ms: int = 900) -> None:
    """Before a flash write, which stops interrupts and would leave DE high."""
    started = ticks_ms()
    while any(line.sending for line in device.lines.values()):
        if ticks_diff(ticks_ms(), started) >= patience_ms:
            return
        await sleep_ms(1)


def save_or_report(device: "Device", store: Store, payload: bytes) -> bool:
    try:
        store.save(payload)
    except (OSError, MemoryError) as error:
        cause = "the flash is full" if error.args[:1] == (28,) else repr(error)
        device.fault("storage", f"{store.name} were not saved: {cause}")
        return False
    if device.faults.get("storage", "").startswith(store.name):  # another's fault stands
        device.fault("storage", None)
    return True


def _restore_range(key: bytes, table: "Table", address: int, count: int, data: bytes) -> None:
    try:
        table.write_bytes(address, count, data)
    except ValueError:  # one value outside its limits must not cost the others theirs
        width = {b"32": 2, b"64": 4}.get(key.split()[1][-2:], 1)
        for at in range(0, count, width):
            saved = data[at * 2 : (at + width) * 2]
            try:
                if saved != table.read_bytes(address + at, width):
                    table.write_bytes(address + at, width, saved)
            except ValueError:
                log.warning("the saved value at %d is outside its limits", address + at)


class SavedValues:
    """Each range is (key, table, address, count). The key says what the bytes mean."""

    def __init__(
        self, device: "Device", ranges: "list[tuple[bytes, Table, int, int]]", delay_ms: int
    ) -> None:
        self._device = device
        self._ranges = ranges
        self._delay_ms = delay_ms
        self._store = Store("values")
        self._changed = asyncio.Event()
        self._unsaved: bytes | None = None

    def restore(self, forget: bool) -> None:
        if forget:
            save_or_report(self._device, self._store, b"")
        records = {} if forget else unpack_records(self._store.payload)
        for key, table, address, count in self._ranges:
            record = records.get(key)
            if record:
                kept = min(count, int.from_bytes(record[:2], "big") + 1)  # the range may have grown
                _restore_range(key, table, address, kept, record[2:])
            table.add_hook(APPLY, address, count, self._note_change)

    def snapshot(self) -> None:
        """Take the present values for the next `save`, if any has changed."""
        if self._changed.is_set():
            self._unsaved = pack_records(
                {
                    key: (count - 1).to_bytes(2, "big") + table.read_bytes(address, count)
                    for key, table, address, count in self._ranges
                }
            )
            self._changed.clear()  # last, so that running out of memory loses no change

    def save(self) -> bool:
        """What could not be saved is kept, for the next try or for the stop."""
        if self._unsaved is not None and save_or_report(self._device, self._store, self._unsaved):
            self._unsaved = None
        return self._unsaved is None

    async def save_changes(self) -> None:
        while True:
            await self._changed.wait()
            await sleep_ms(self._delay_ms)  # from the first change: more cannot put it off
            await await_quiet_lines(self._device)
            self.snapshot()
            if not self.save():
                self._changed.set()
                await sleep_ms(RETRY_MS)

    def _note_change(self, address: int, count: int, detail: object) -> None:
        self._changed.set()
