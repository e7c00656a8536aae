"""What a feature saves, kept safe from a configuration that may yet be taken back.

While one is on trial, the store also holds the records from before it, under "~" and their keys.
They count again only if the trial fails.
"""

from .device import FAILED_TRIAL, ON_TRIAL
from .storage import Store, pack_records, unpack_records

if False:  # for the type checker
    from .device import Device

RETRY_MS = 30000
_BEFORE = b"~"


class Records:
    """`stored` is what the flash held at the start, by key. After a failed trial, `earlier` is what
    it held before that.
    """

    def __init__(self, device: "Device", name: str) -> None:
        self._device = device
        self._store = Store(name)
        button = device.part("reset_button")
        self.forgotten = bool(button and button.was_held)
        found = {} if self.forgotten else unpack_records(self._store.payload)
        self.stored = {key: data for key, data in found.items() if key[:1] != _BEFORE}
        before = {key[1:]: data for key, data in found.items() if key[:1] == _BEFORE}
        self.is_untidy = bool(before)
        self.earlier = before if device.trial == FAILED_TRIAL else {}
        self._before: dict[bytes, bytes] = {}
        if device.trial == ON_TRIAL:
            self._before = before or dict(self.stored)
            self._before[b""] = b""  # so that a later start can tell that these were taken

    def save(self, records: "dict[bytes, bytes]") -> bool:
        """Whether it worked. If not, that is the device's fault until a later save does."""
        device, name = self._device, self._store.name
        try:
            if device.trial == ON_TRIAL:
                records = dict(records)
                records.update({_BEFORE + key: data for key, data in self._before.items()})
            self._store.save(pack_records(records))
        except (OSError, MemoryError) as error:
            cause = "the flash is full" if error.args[:1] == (28,) else repr(error)
            device.fault("storage", f"{name} were not saved: {cause}")
            return False
        if device.faults.get("storage", "").startswith(name):  # another's fault stands
            device.fault("storage", None)
        if device.trial != ON_TRIAL:
            self._before.clear()
        return True
