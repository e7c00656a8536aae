"""What a poll table runs: when each job is due, and how it went."""

from ..client.requests import MOST_SENDS, READ_FUNCTIONS
from ..core.errors import require_range
from ..core.platform import const, ticks_add, ticks_diff
from ..model.hooks import STATUS

if False:  # for the type checker
    from typing import Any

    from ..core.types import Data
    from ..model.table import Table
    from .scheduler import Scheduler

    # By name. To check a command, their layouts are enough.
    Tables = dict[str, Any]

WATCH_MS = 20  # how often local values are looked at for a change
LOST = 100  # as many misses as any table allows
_URGENT_TRIES = const(2)
# The parts of a job's outcome. The last error is above them.
_MISSES = const(0x7F)
_GOOD = const(0x80)
_BAD = const(0x100)
_ERROR_SHIFT = const(9)


def next_due(due: int, period: int, now: int) -> int:
    """Whole periods on from the last due time, so lateness never adds up. Missed turns are lost."""
    return ticks_add(due, period * (ticks_diff(now, due) // period + 1)) if period else now


class Place:
    """A range of the local map."""

    def __init__(self, tables: "Tables", count: int, local: str, local_address: int) -> None:
        if local not in READ_FUNCTIONS:
            raise ValueError(f"{local} is not a table")
        require_range("a local address", local_address, 0, 0xFFFF)
        if not tables[local].covers(local_address, count):
            last = local_address + count - 1
            raise ValueError(f"local {local} {local_address} to {last} are not all in the map")
        self.table: Table = tables[local]
        self.address = local_address
        self.count = count

    def show(self, data: "Data") -> None:
        """Store health. No limit on the local value may refuse it."""
        self.table.store(self.address, self.count, data, 0, STATUS)


def check_on_lost(on_lost: "str | int") -> None:
    if on_lost not in ("hold", "clear", "refuse"):
        require_range('on_lost, if not "hold", "clear" or "refuse",', on_lost, 0, 0xFFFF)


class Job:
    """`good` is None until it has run. `last_error`, a code or 0, outlasts a later success."""

    table: "Scheduler"
    address: int

    # These live on the class until one differs: a table of 256 commands has to fit a small heap.
    function = 3
    count = 1
    is_on = True  # `enabled`, without what setting that does
    removed = False
    cyclic = True  # whether it runs without being asked to
    watches = False  # whether a local value can set it off
    _outcome = LOST  # `misses`, `good` and `last_error`, in one word for the same reason
    name: "str | None" = None
    period_ms = 0
    _due_ms: "int | None" = None
    requested = False
    tries = 0  # that failed, since it was asked to run
    doubtful_sends = 0  # of a write that the device answered wrongly, and may have carried out

    @property
    def good(self) -> "bool | None":
        return bool(self._outcome & _GOOD) if self._outcome & (_GOOD | _BAD) else None

    @property
    def last_error(self) -> int:
        return self._outcome >> _ERROR_SHIFT

    @property
    def misses(self) -> int:
        """Reads in a row that brought nothing."""
        return self._outcome & _MISSES

    def set_misses(self, misses: int) -> None:
        self._outcome = self._outcome & ~_MISSES | min(misses, LOST)

    @property
    def enabled(self) -> bool:
        return self.is_on

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self.is_on = enabled
        if not enabled:
            self.pause()
        elif self.requested:
            self.table.retry_soon()
        self.table.poke()

    def trigger(self) -> None:
        """Run once as soon as the line is free, whatever the trigger is."""
        self.requested = True
        self.forget_tries()
        self.table.poke()

    def forget_tries(self) -> None:
        if self.tries:
            self.tries = 0
        if self.doubtful_sends:
            self.doubtful_sends = 0

    def request_on_return(self) -> None:
        """Run when the lost device is back, but do not hurry to try it for that."""
        if not self.requested and self.doubtful_sends < MOST_SENDS:
            self.requested, self.tries = True, _URGENT_TRIES

    def wait_ms(self, now: int, longest: int) -> int:
        """How long its table may rest."""
        if self.watches:
            longest = min(longest, WATCH_MS)
        return longest if self._due_ms is None else min(longest, ticks_diff(self._due_ms, now))

    def is_wanted(self) -> bool:
        """Whether it would run anyway, and so may be used to try a lost device."""
        return self.is_on and (self.cyclic or self.requested or self.period_ms > 0)

    def is_urgent(self) -> bool:
        """Whether it is owed a prompt try even if other jobs have made the device seem lost."""
        return self.is_on and self.requested and self.tries < _URGENT_TRIES

    def is_due(self, now: int, scanning: bool) -> bool:
        if self.period_ms:
            if self._due_ms is None:
                self._due_ms = now
            if not 0 < ticks_diff(self._due_ms, now) <= self.period_ms:
                self._due_ms = next_due(self._due_ms, self.period_ms, now)
                return True
        elif scanning and self.cyclic:
            return True
        return self.requested and (scanning or not self.tries)

    def record(self, code: int) -> None:
        """How it went: 0, or an error's code. Not the error itself, which is large."""
        if code:
            self._outcome = self._outcome & _MISSES | _BAD | code << _ERROR_SHIFT
        else:
            self._outcome = self._outcome & ~_BAD | _GOOD

    def fail(self, requested: bool, code: int, answered: bool) -> None:
        """A request that the device refused is done with. One that it did not answer is not."""
        if requested and not answered:
            self.requested = True

    def lose(self) -> None:
        """The device is lost."""
        if self.period_ms:
            self._due_ms = None  # so that it runs as soon as the device is back

    def pause(self) -> None:
        """It will not run for now, so no one can vouch for what it has read."""

    def prepare(self) -> None:
        """Its table is about to run, or some table has a new job."""

    def observe(self) -> None:
        """Look at the local values, if it `watches`."""

    async def run(self, retries: "int | None") -> None:
        raise NotImplementedError
