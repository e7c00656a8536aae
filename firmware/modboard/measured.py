"""An entry that a sensor fills."""

from modbus.model.hooks import APPLY
from modbus.model.reading import Reading

from .features.values import value_of

if False:  # for the type checker
    from .startup.plan import Entry
    from .startup.setup import Setup


class Measured(Reading):
    def __init__(self, setup: "Setup", entry: "Entry") -> None:
        super().__init__(value_of(setup, entry), entry.get("on_lost", "hold"))
        self._shown: float | None = None
        entry.table.add_hook(APPLY, entry.address, entry.size, self._forget)

    def show(self, number: float) -> None:
        """Rounded to what the register can hold. Encoding is slow, so only a change is stored."""
        codec = self.value.codec
        stored = codec.unscaled(number)
        if codec.code not in "fd" and stored - stored == 0:
            stored = round(stored)
        if stored != self._shown or not self.good:
            self.update(stored if codec.scale == 1 else number)
            self._shown = stored

    def _forget(self, address: int, count: int, writer: int) -> None:
        """What another writer has stored must not pass for a reading that stands still."""
        self._shown = None
