"""A write to one of these coils is only a wish. It is put back, and granted when it may be.

Every change is made by `Switchboard._settle`: those to off first, each with its pin, and only then
those to on. Nothing on that path allocates, since going safe must work with a full heap.
"""

from modbus.core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms
from modbus.model.hooks import APPLY, LOCAL, POLL, SAFE, STATUS, STEER

from ... import log
from ...part import Part

if False:  # for the type checker
    from ...device import Device
    from .coil import Coil

_CHECK_MS = const(50)
_STUCK_MS = const(100)
_PATIENCE_MS = const(1000)  # how long a stop or a flash write may be put off
_FLASH_WRITE_MS = const(450)  # the longest that one holds the chip up


class Switchboard(Part):
    def __init__(self, device: "Device", coils: "list[Coil]", shortest_ms: int) -> None:
        self._device = device
        self._table = device.model.coils
        self.coils = coils
        self._has_news = True
        self._is_settling = False
        self._failure: Exception | None = None
        self._due: int | None = None  # the first deadline
        self._task_ran_ms = ticks_ms()
        self._timer = device.peripherals().spare_timer()
        # No deadline that is set during a sleep this short can fall within it.
        self._longest_sleep_ms = min(shortest_ms, _CHECK_MS)

    async def begin(self) -> None:
        self._device.supervise(self._keep_time)
        self._timer.init(mode=self._timer.PERIODIC, period=_CHECK_MS, callback=self._stand_in)
        self._settle()

    def stop(self) -> None:
        """A safe state that is on may be waiting for an interlock's pause."""
        self._timer.deinit()
        for coil in self.coils:
            ends = coil.paused_until
            if coil.wanted and ends is not None and ticks_diff(ends, ticks_ms()) <= _PATIENCE_MS:
                while coil.paused_until is not None:
                    self._settle(only_to_safety=True)

    async def between_pulses(self) -> None:
        """Await this before a flash write, which would make a pulse too long."""
        started = ticks_ms()
        while ticks_diff(ticks_ms(), started) < _PATIENCE_MS and any(
            coil.pulse_ends is not None
            and ticks_diff(coil.pulse_ends, ticks_ms()) < _FLASH_WRITE_MS
            for coil in self.coils
        ):
            await sleep_ms(10)

    def note_wishes(self, address: int, count: int, writer: int) -> None:
        table = self._table
        for coil in self.coils:
            if 0 <= coil.address - address < count:
                wanted = table.peek(coil.address)
                if writer == POLL and not coil.is_news(wanted):
                    continue
                # A request that also reaches the coil through a mirror comes here twice.
                if wanted != coil.level[0] or not coil.is_noted or writer == SAFE:
                    for interlock in coil.interlocks:
                        if writer == STATUS and interlock.is_broken_by(address, count):
                            wanted = 0  # it cannot be refused, and neither is the newer
                    self._wish(coil, wanted, writer)
                    coil.is_noted = self._has_news = True
        for coil in self.coils:
            if 0 <= coil.address - address < count:
                table.put(coil.address, 1, coil.level)

    def _wish(self, coil: "Coil", wanted: int, writer: int) -> None:
        coil.wanted, coil.writer, coil.pulse_ends = wanted, writer, None
        if wanted:
            for interlock in coil.interlocks:
                for other in interlock.coils:
                    # What is going safe already must not be made to wait after all.
                    if other is not coil and (other.wanted or writer == SAFE):
                        self._wish(other, 0, SAFE if writer == SAFE else LOCAL)

    def after_write(self, address: int, count: int, writer: int) -> None:
        if self._has_news:
            for coil in self.coils:
                coil.is_noted = False
            self._settle()

    async def _keep_time(self) -> None:
        longest = self._longest_sleep_ms
        while True:
            self._task_ran_ms = now = ticks_ms()
            left = longest if self._due is None else ticks_diff(self._due, now)
            if left <= 0 or self._has_news:
                self._settle()
                left = 0
            await sleep_ms(min(left, longest))

    def _stand_in(self, timer: object) -> None:
        """A soft timer still fires while Python code loops or sleeps without yielding."""
        if self._due is not None and ticks_diff(ticks_ms(), self._task_ran_ms) > _STUCK_MS:
            self._settle(only_to_safety=True)

    def _settle(self, only_to_safety: bool = False) -> None:
        """A hook or a timer may write meanwhile. Its wish is then granted in a further round."""
        if self._is_settling:
            return
        try:
            self._is_settling = self._has_news = True
            while self._has_news:
                self._has_news = False
                self._due = ticks_ms()  # so that a round which fails is tried again
                self._turn_off()
                if self._turn_on(only_to_safety):
                    self._due = self._first_deadline()
        finally:
            self._is_settling = False
        failure, self._failure = self._failure, None
        if failure:
            log.exception(failure)

    def _turn_off(self) -> None:
        now = ticks_ms()
        for coil in self.coils:
            coil.is_noted = False
            if coil.pass_deadlines(now):
                self._wish(coil, 0, LOCAL)
            if coil.level[0] and not coil.wanted:
                if coil.held_until is None or coil.writer == SAFE:
                    self._switch(coil, 0)

    def _turn_on(self, only_to_safety: bool) -> bool:
        """Give False if one that could go on was left for the task."""
        done = True
        for coil in self.coils:
            if not coil.wanted:
                continue
            is_safe = coil.writer == SAFE
            if not coil.level[0] and coil.paused_until is None and not coil.has_rival_on():
                if is_safe or (coil.held_until is None and not only_to_safety):
                    self._switch(coil, 1)
                elif coil.held_until is None:
                    done = False
            if coil.level[0] and coil.pulse_ms and coil.pulse_ends is None and not is_safe:
                coil.pulse_ends = ticks_add(ticks_ms(), coil.pulse_ms)
        return done

    def _switch(self, coil: "Coil", level: int) -> None:
        coil.level[0] = level
        self._table.put(coil.address, 1, coil.level)
        try:
            self._table.run(APPLY, coil.address, 1, coil.writer)
            if coil.is_remote and coil.writer not in (POLL, STATUS):
                coil.is_noted = True  # this is for the poll, whose next reading may be stale
                self._table.run(STEER, coil.address, 1, coil.writer)
        except Exception as error:  # the pin has moved all the same, and the other coils must too
            self._failure = error
        coil.is_noted = False
        coil.note_change(ticks_ms())

    def _first_deadline(self) -> "int | None":
        first = None
        for coil in self.coils:
            first = _earlier(first, coil.pulse_ends)
            first = _earlier(_earlier(first, coil.held_until), coil.paused_until)
        return first


def _earlier(one: "int | None", other: "int | None") -> "int | None":
    return one if other is None or (one is not None and ticks_diff(one, other) < 0) else other
