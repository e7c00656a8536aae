"""Runs the jobs for one remote device: their timing, their retries, and the device's health."""

from ..client.errors import ChecksumError, ConnectionLost, ReplyTimeout, WrongReply
from ..client.requests import READ_FUNCTIONS
from ..client.transactor import after_ms, remaining_ms
from ..core.errors import BUSY, NO_RESPONSE, NO_ROUTE, ModbusError, ModbusException, require_range
from ..core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms
from ..core.tasks import Supervised, print_later
from .job import WATCH_MS, Place, check_on_lost, next_due

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..client.transactor import Transactor
    from ..model.model import DataModel
    from .job import Job

_DOZE_MS = const(50)
_AGAIN_MS = const(800)  # so that a failed change or request has its next try within a second
_PROBE_SPACING = const(4)  # lost devices together get at most a fifth of the line's time
# A command's last error in the map. 1 to 255 are the device's own exception codes.
_ERROR_CODES = {ReplyTimeout: 256, ChecksumError: 257, ConnectionLost: 258, WrongReply: 259}
REFUSED_LOCALLY = const(260)

_running: "list[Scheduler]" = []  # one may read into what another sends


class _Probes:
    """The tables that wait to try a lost device on one line, or with one pool of sockets."""

    def __init__(self) -> None:
        self.waiting: list[object] = []
        self.next_ms: int | None = None
        self.pause_ms = 0
        self.completed = -1  # the client's count at the last try that failed


class Scheduler:
    """`active` while the device answers; `faulty` after `lost_after` jobs in a row got nothing."""

    _enabled = True
    _again_ms: "int | None" = None
    last_error: "Exception | None" = None
    active = False
    faulty = False
    _poked = False
    warn: "Any" = None  # the firmware's log, told when a command starts to fail
    misses = 0
    _short_of_memory = False  # when the device was lost, so some values may not show it yet
    _task: "Supervised | None" = None

    def __init__(
        self,
        client: "Transactor",
        model: "DataModel",
        *,
        unit: int = 1,
        cycle_ms: int = 1000,
        command_delay_ms: int = 0,
        scan_delay_ms: int = 0,
        max_registers: int = 125,
        max_bits: int = 2000,
        lost_after: int = 2,
        retry_ms: int = 5000,
        on_lost: "str | int" = "hold",
        health: "dict[str, Any] | None" = None,
        name: "str | None" = None,
        enabled: bool = True,
    ) -> None:
        require_range("unit", unit, 0, 255)
        require_range("cycle_ms", cycle_ms, 0, 86_400_000)
        require_range("command_delay_ms", command_delay_ms, 0, 60000)
        require_range("scan_delay_ms", scan_delay_ms, 0, 600_000)
        require_range("max_registers", max_registers, 1, 125)
        require_range("max_bits", max_bits, 1, 2000)
        require_range("lost_after", lost_after, 1, 100)
        require_range("retry_ms", retry_ms, 1, 600_000)
        check_on_lost(on_lost)
        self.name = name
        self.commands: list[Job] = []
        self.on_error: Callable[[Exception], None] = print_later
        if not enabled:
            self._enabled = False
        self.client = client
        self.tables = {name: getattr(model, name) for name in READ_FUNCTIONS}
        self.unit = unit
        self._cycle_ms = cycle_ms
        self.command_delay_ms = command_delay_ms
        self._scan_delay_ms = scan_delay_ms
        self.max_registers = max_registers
        self.max_bits = max_bits
        self.lost_after = lost_after
        self._retry_ms = retry_ms
        self.on_lost = on_lost
        self._health = None if health is None else Place(self.tables, 3, **health)

    def add_job(self, job: "Job") -> None:
        job.table = self
        self.commands = self.commands + [job]  # a new list, since a scan may be walking this
        for table in _running:
            table._prepare()
        self._poked = True

    def trigger(self) -> None:
        """Run every command once, as soon as the line is free."""
        for command in self.commands:
            command.trigger()

    def poke(self) -> None:
        """Something may be due sooner than was thought."""
        self._poked = True

    def retry_soon(self) -> None:
        """A retry that is planned already is never put off."""
        if self._again_ms is None:
            self._again_ms = after_ms(_AGAIN_MS)

    def report(self, error: Exception) -> None:
        try:
            self.on_error(error)
        except Exception:  # out of memory, most likely: polling matters more
            pass

    @property
    def enabled(self) -> bool:
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        self._poked = True
        if not enabled:
            self._pause()

    @property
    def running(self) -> bool:
        return self._task is not None

    def start(self) -> None:
        if not self._task:
            self._task = Supervised(self._run, self.report)
            _running.append(self)
            self._prepare()
            self._show_health()

    def stop(self) -> None:
        if self._task:
            self._task.stop()
            self._task = None
            _running.remove(self)
            self.active = self.faulty = False
            self.misses = 0
            self._pause()
            self._show_health()

    def _prepare(self) -> None:
        for command in self.commands:
            command.prepare()

    def _pause(self) -> None:
        for command in self.commands:
            self._attempt(command.pause)

    def _attempt(self, action: "Callable[..., None]", *arguments: object) -> None:
        """For a step that a hook or the log may fail, and that must not stop the next."""
        try:
            action(*arguments)
        except Exception as error:
            self.report(error)

    async def _run(self) -> None:
        scan_due = ticks_ms()
        rest_until = None
        while True:
            if self.faulty or not self._enabled:
                await self._await_return()
                scan_due = ticks_ms()
            now = ticks_ms()
            scanning = ticks_diff(scan_due, now) <= 0 and not (
                rest_until is not None and remaining_ms(rest_until)
            )
            self._poked = ran = False
            for command in self.commands:
                if self._again_ms is not None and not remaining_ms(self._again_ms):
                    await self._retry()  # here, since a whole scan may take much longer
                if self.faulty or not self._enabled or not self._task:
                    break
                if command.enabled and not command.removed:
                    if command.watches:
                        self._attempt(command.observe)
                    if command.is_due(now, scanning):
                        ran = True
                        await self._run_command(command, None)
                        if self.command_delay_ms:
                            await sleep_ms(self.command_delay_ms)
            if scanning:
                scan_due = next_due(scan_due, self._cycle_ms, now) if self._cycle_ms else now
                if self._scan_delay_ms:
                    rest_until = after_ms(self._scan_delay_ms)
                if self._health:
                    self._show_health()  # the fail-safe or a master may have written over it
            if self._cycle_ms or self._scan_delay_ms:
                await self._doze(scan_due, remaining_ms(rest_until), ran)
            elif not ran:
                await sleep_ms(WATCH_MS)

    async def _retry(self) -> None:
        self._again_ms = None
        for command in self.commands:
            if self.faulty or not self._enabled or not self._task:
                break
            if command.requested and command.tries and command.enabled and not command.removed:
                await self._run_command(command, None)
                if self.command_delay_ms:
                    await sleep_ms(self.command_delay_ms)

    async def _doze(self, scan_due: int, rest_ms: int, ran: bool) -> None:
        """Until something may be due."""
        if not ran:
            await sleep_ms(0)  # other tasks get a turn, however short the cycle
        now = ticks_ms()
        wait = max(ticks_diff(scan_due, now), rest_ms)
        for command in self.commands if wait > 0 else ():
            if command.enabled:
                wait = command.wait_ms(now, wait)
        if self._again_ms is not None and self.commands:
            wait = min(wait, remaining_ms(self._again_ms))
        until = ticks_add(now, max(wait, 0))
        while not self._poked and not self.faulty and (wait := ticks_diff(until, ticks_ms())) > 0:
            await sleep_ms(min(wait, _DOZE_MS))

    async def _await_return(self) -> None:
        """Wait to be enabled. Try a lost device with one command at a time, less and less often."""
        delay = min(max(self._cycle_ms, 250), self._retry_ms)
        turn = 0
        while self.faulty or not self._enabled:
            until = after_ms(delay)
            while remaining_ms(until) and self.faulty:
                await self._keep_watch()
                if self._short_of_memory:
                    self._lose_all()
                for command in self.commands if self._enabled else ():
                    if command.is_urgent() and self.faulty and not remaining_ms(self._again_ms):
                        self._again_ms = None
                        await self._probe(command)
            if self._enabled and not self.faulty:
                return
            if not self._enabled:
                await sleep_ms(_DOZE_MS)
            elif wanted := [command for command in self.commands if command.is_wanted()]:
                turn += 1  # in rotation, in case the device ignores just one of them
                await self._probe(wanted[turn % len(wanted)])
            self._show_health()
            delay = min(delay * 2, self._retry_ms)

    async def _keep_watch(self) -> None:
        for command in self.commands if self._enabled else ():
            if command.watches and command.enabled:
                self._attempt(command.observe)
        await sleep_ms(WATCH_MS)

    async def _probe(self, command: "Job") -> None:
        """After a try that fails, the line is left to the live devices, if there are any."""
        client = self.client
        shared = client.pool or client
        probes = shared.probes = shared.probes or _Probes()
        place = object()  # not the table, which may be stopped and started before this ends
        probes.waiting.append(place)
        try:
            while probes.waiting[0] is not place or (
                remaining_ms(probes.next_ms, probes.pause_ms)
                and probes.completed != client.counters.completed
            ):
                await self._keep_watch()
            if self._enabled and command.enabled and not command.removed:
                started = ticks_ms()
                await self._run_command(command, 0)
                if self.faulty:
                    longest = max(client.timeout_ms, client.connect_timeout_ms)
                    cost = min(ticks_diff(ticks_ms(), started), longest) + client.quiet_ms
                    probes.pause_ms = client.quiet_ms + cost * _PROBE_SPACING
                    probes.next_ms = after_ms(probes.pause_ms)
                    probes.completed = -1 if client.pool else client.counters.completed
                    if probes.waiting[1:]:  # time for a live device to show that there is one
                        await sleep_ms(client.quiet_ms + _DOZE_MS)
        finally:
            probes.waiting.remove(place)

    async def _run_command(self, command: "Job", retries: "int | None") -> None:
        requested = command.requested
        if requested:
            command.requested = False
        try:
            await command.run(0 if command.doubtful_sends else retries)
        except Exception as error:
            self._fail(command, requested, error)
            if not isinstance(error, ModbusError):
                await sleep_ms(0)  # it may have failed with no wait, and may do so again
        except BaseException:
            command.requested |= requested
            raise
        else:
            if command.tries or command.doubtful_sends:
                command.forget_tries()
            try:  # not `_attempt`, whose call would delay every request
                command.record(0)
            except Exception as error:
                self.report(error)
            if self.misses or not self.active:
                self._count_miss(0)

    def _fail(self, command: "Job", requested: bool, error: Exception) -> None:
        """The map shows a failure before anyone is told of it, since telling can fail too."""
        self.last_error = error
        news = command.good is not False
        expected = isinstance(error, (ModbusError, ValueError))
        if isinstance(error, ModbusException):
            code = error.code
        elif isinstance(error, ValueError):  # a local limit refused the data
            code = REFUSED_LOCALLY
        else:
            code = _ERROR_CODES.get(type(error), _ERROR_CODES[ConnectionLost])
        # Exceptions 10 and 11 are a gateway speaking for a silent device. One that is only ever
        # busy leaves the local values just as stale.
        answered = code not in (BUSY, NO_ROUTE, NO_RESPONSE) and not 256 <= code < REFUSED_LOCALLY
        doubtful_sends = getattr(error, "doubtful_sends", 0)
        if not command.requested:  # or else something newer has come, and is owed every try
            if requested:
                command.tries = min(command.tries + 1, 100)
            if doubtful_sends:
                command.doubtful_sends = min(command.doubtful_sends + doubtful_sends, 100)
        self._attempt(command.fail, requested, code, answered)
        if command.requested:
            self.retry_soon()
        if command.cyclic or not doubtful_sends:  # one odd acknowledgement loses no readings
            self._count_miss(0 if answered else code)
        self._attempt(command.record, code)
        if news and not expected:
            self.report(error)
        elif news and self.warn:
            text = "poll of unit %d, address %d: %s"
            self._attempt(self.warn, text, self.unit, command.address, error)

    def _count_miss(self, miss: int) -> None:
        """`miss` is the code for why there was no answer, or 0 if there was one."""
        self.misses = min(self.misses + 1, self.lost_after) if miss else 0
        if not miss and not self.active and self._task:
            self.active, self.faulty = True, False
            self._show_health()
        elif self.misses == self.lost_after and not self.faulty:
            self.active, self.faulty = False, True
            self._lose_all()
            self._show_health()
            for command in self.commands:
                if command.enabled and command.good is not False:
                    self._attempt(command.record, miss)

    def _lose_all(self) -> None:
        failure = None
        for command in self.commands:
            try:
                if command.enabled:
                    command.lose()
            except Exception as error:
                failure = error if failure is None or isinstance(error, MemoryError) else failure
        self._short_of_memory = isinstance(failure, MemoryError)
        if failure:
            self.report(failure)

    def _show_health(self) -> None:
        if self._health:
            running, active, faulty = self._task is not None, self.active, self.faulty
            if self._health.table.bits:
                data = bytes((running | active << 1 | faulty << 2,))
            else:
                data = bytes((0, running, 0, active, 0, faulty))
            self._attempt(self._health.show, data)
