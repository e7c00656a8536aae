"""The running device: what holds its features together. `app.py` sees it through its own."""

from modbus.core.platform import sleep_ms, ticks_add, ticks_diff, ticks_ms
from modbus.core.tasks import Supervised, running
from modbus.model.hooks import SAFE

from . import log, ports

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from modbus.core.types import Later
    from modbus.model.model import DataModel
    from modbus.model.table import Table

    from .part import Part
    from .ports.line import Line

# What `Device.trial` may be, besides None.
ON_TRIAL = "on trial"  # this configuration has yet to prove itself
FAILED_TRIAL = "failed"  # it is the one from before an edit that was taken back


class SafeState:
    has_formula = False

    def __init__(self, table: "Table", address: int, count: int, data: bytes) -> None:
        self.table = table
        self.address = address
        self.count = count
        self.data = data


class Device:
    unit = 1
    held = False
    failsafe_causes = 0
    app_fed_ms: "int | None" = None
    gateway: "Any" = None

    def __init__(
        self,
        model: "DataModel",
        board: "dict[str, Any]",
        trial: "str | None" = None,
    ) -> None:
        self.model = model
        self.board = board["name"]
        self.port = board["port"]
        self.trial = trial
        self.parts: list[Part] = []
        self.servers: list[Any] = []
        self.clients: dict[str, Any] = {}
        self.polls: list[Any] = []
        self.lines: dict[str, Line] = {}
        self.faults: dict[str, str] = {}  # by part: what is wrong with it now
        self.safe_states: list[SafeState] = []
        self._uptime = (0, ticks_ms())

    def add_part(self, name: str, part: "Part") -> None:
        part.name = name
        self.parts.append(part)

    def part(self, name: str) -> "Any":
        """What a feature's `start` gave, or None."""
        for part in self.parts:
            if part.name == name:
                return part
        return None

    def peripherals(self) -> "Any":
        return ports.load(self.port + ".peripherals")

    def supervise(self, run: "Callable[..., Later]", *arguments: object) -> None:
        Supervised(lambda: run(*arguments), log.exception)

    def hold(self, held: bool) -> None:
        self.held = held
        for server in self.servers:
            server.held = held
        for part in self.parts:
            part.hold(held)

    def fault(self, part: str, text: "str | None") -> None:
        """Record what is wrong with a part, or with None that it is well again."""
        if text is None:
            self.faults.pop(part, None)
        elif self.faults.get(part) != text:
            self.faults[part] = text
            log.error("%s: %s", part, text)

    def make_safe(self, but_formulas: bool = False) -> None:
        """Through the tables, so that reads show it. It needs no memory, and logs only after."""
        failure = None
        for state in self.safe_states:
            try:
                if not (but_formulas and state.has_formula):
                    state.table.store(state.address, state.count, state.data, 0, SAFE)
            except Exception as error:  # one output failing must not stop the rest
                failure = failure or error
        if failure:
            log.exception(failure)

    async def quiet_lines(self, patience_ms: int = 900) -> None:
        """Await this before a flash write, which stops interrupts and would leave DE high."""
        started = ticks_ms()
        while any(line.sending for line in self.lines.values()):
            if ticks_diff(ticks_ms(), started) >= patience_ms:
                return
            await sleep_ms(1)

    def uptime(self) -> int:
        seconds, at = self._uptime
        more = ticks_diff(ticks_ms(), at) // 1000
        self._uptime = (seconds + more, ticks_add(at, more * 1000))
        return seconds + more

    async def run(self) -> None:
        for part in self.parts:
            await part.begin()
        await sleep_ms(0)  # the servers are answering from here on
        print(f"modboard ready: board {self.board}, unit {self.unit}")
        while True:
            await sleep_ms(3_600_000)
            self.uptime()  # often enough to outrun the counter's wrap

    def shut_down(self, interrupted: bool) -> None:
        try:
            self._tell_all("before_stop", self.parts)
        finally:
            self.make_safe()
            for line in self.lines.values():
                line.abort()
        self._tell_all("stop", self.parts + self.servers + running)
        self._tell_all("close", self.lines.values())
        log.flush()
        self._tell_all("after_stop", self.parts, interrupted)

    def _tell_all(self, method: str, listeners: "Any", *arguments: object) -> None:
        """Each is told whatever became of the others."""
        for listener in listeners:
            try:
                getattr(listener, method)(*arguments)
            except Exception as error:
                log.exception(error)
