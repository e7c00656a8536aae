"""One coil's state and deadlines, and the interlocks between coils. Nothing here moves a pin."""

from modbus.core.errors import ILLEGAL_VALUE, ModbusException
from modbus.core.platform import ticks_add, ticks_diff
from modbus.model.hooks import LOCAL, MASTER

if False:  # for the type checker
    from modbus.model.table import Table


class Coil:
    """`level[0]` is what the coil is, and `wanted` what the last write asked for.

    A deadline is in ticks_ms, and None once it has passed, so that none outlives the ticks' wrap.
    """

    is_remote = False  # what it holds is sent to another device
    _last_reading = 0

    def __init__(self, address: int, pulse_ms: int, min_on_ms: int, min_off_ms: int) -> None:
        self.address = address
        self.pulse_ms = pulse_ms
        self.min_on_ms = min_on_ms
        self.min_off_ms = min_off_ms
        self.interlocks: tuple[Interlock, ...] = ()
        self.level = bytearray(1)
        self.wanted = self.writer = 0
        self.is_noted = False  # the write that is under way has been seen
        self.held_until: int | None = None
        self.paused_until: int | None = None
        self.pulse_ends: int | None = None

    def pass_deadlines(self, now: int) -> bool:
        """Give whether its pulse is over."""
        if self.held_until is not None and ticks_diff(self.held_until, now) <= 0:
            self.held_until = None
        if self.paused_until is not None and ticks_diff(self.paused_until, now) <= 0:
            self.paused_until = None
        return self.pulse_ends is not None and ticks_diff(self.pulse_ends, now) <= 0

    def has_rival_on(self) -> bool:
        for interlock in self.interlocks:
            for other in interlock.coils:
                if other is not self and other.level[0]:
                    return True
        return False

    def is_claimed(self) -> bool:
        """Whether a rival is on, or waits to be."""
        for interlock in self.interlocks:
            for other in interlock.coils:
                if other is not self and other.wanted:
                    return True
        return False

    def is_news(self, reading: int) -> bool:
        """Whether what a poll has read counts as a write.

        A repeat is not newer than a rival, or two would take turns at every cycle. A device that
        only gives back what it was sent must neither renew a pulse nor cancel a change that waits.
        """
        is_repeat, self._last_reading = reading == self._last_reading, reading
        if reading and is_repeat and self.is_claimed():
            return False
        if self.is_remote:
            is_own_wish = self.writer in (MASTER, LOCAL)
            return reading != self.wanted and not (is_own_wish and reading == self.level[0])
        return True

    def note_change(self, now: int) -> None:
        """Start the times that follow from it. The tick that is under way does not count."""
        least_ms = self.min_on_ms if self.level[0] else self.min_off_ms
        self.held_until = ticks_add(now, least_ms + 1) if least_ms else None
        if not self.level[0]:
            for interlock in self.interlocks:
                if interlock.pause_ms:
                    interlock.pause_until(ticks_add(now, interlock.pause_ms + 1), self)


class Interlock:
    def __init__(self, table: "Table", coils: "list[Coil]", pause_ms: int, reason: str) -> None:
        self.coils = coils
        self.pause_ms = pause_ms
        self._table = table
        self._reason = reason

    def pause_until(self, deadline: int, exempt: "Coil | None") -> None:
        for coil in self.coils:
            if coil is not exempt:
                if coil.paused_until is None or ticks_diff(deadline, coil.paused_until) > 0:
                    coil.paused_until = deadline

    def is_broken_by(self, address: int, count: int) -> bool:
        """Whether the write that the table holds on trial asks for two.

        A coil outside this range that has turned on in the table was written through a mirror.
        """
        asked = 0
        for coil in self.coils:
            if 0 <= coil.address - address < count or not coil.level[0]:
                asked += self._table.peek(coil.address)
        return asked > 1

    def refuse_two(self, address: int, count: int, writer: int) -> None:
        if self.is_broken_by(address, count):
            raise ModbusException(ILLEGAL_VALUE, self._reason)
