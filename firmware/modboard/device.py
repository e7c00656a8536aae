"""The running device: what holds its parts together. `app.py` sees it through `application`."""

from modbus.core.platform import sleep_ms, ticks_add, ticks_diff, ticks_ms
from modbus.core.tasks import Supervised

from . import ports

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from modbus.core.types import Later
    from modbus.model.model import DataModel
    from modbus.model.table import Table

    from .ports.line import Line


def _log() -> "Any":
    from . import log  # only now: a small device that is well never pays for it

    return log


class Device:
    # The parts that only some configurations have.
    network: "Any" = None
    saved: "Any" = None
    leds: "Any" = None
    watchdog: "Any" = None
    failsafe_timer: "Any" = None
    start_app: "Any" = None
    on_trial: "Any" = None  # what to do if a configuration that has yet to prove itself fails
    app_fed_ms: "int | None" = None
    failsafe_causes = 0

    def __init__(
        self, model: "DataModel", board: "Any", safe_states: "list[tuple[Table, int, int, bytes]]"
    ) -> None:
        self.model = model
        self.board = board["name"]
        self.port = board["port"]
        self.unit = 1
        self.held = False
        self.servers: list[Any] = []
        self.clients: dict[str, Any] = {}
        self.polls: list[Any] = []
        self.lines: dict[str, Line] = {}
        self.faults: dict[str, str] = {}  # by part: what is wrong with it now
        self._safe_states = safe_states
        self._uptime = (0, ticks_ms())

    def peripherals(self) -> "Any":
        return ports.load(self.port + ".peripherals")

    def report(self, error: Exception) -> None:
        _log().exception(error)

    def supervise(self, run: "Callable[..., Later]", *arguments: object) -> None:
        Supervised(lambda: run(*arguments), self.report)

    def hold(self, held: bool) -> None:
        self.held = held
        for server in self.servers:
            server.held = held
        for table in self.polls:
            if held:
                table.stop()
            else:
                table.start()

    def fault(self, part: str, text: "str | None") -> None:
        """Record what is wrong with a part, or with None that it is well again."""
        if text is None:
            self.faults.pop(part, None)
        elif self.faults.get(part) != text:
            self.faults[part] = text
            _log().error("%s: %s", part, text)

    def make_safe(self) -> None:
        """Through the tables, so that reads show it. One output failing must not stop the rest."""
        for table, address, count, data in self._safe_states:
            try:
                table.store(address, count, data, 0, 5)
            except Exception as error:
                self.report(error)

    def uptime(self) -> int:
        seconds, at = self._uptime
        more = ticks_diff(ticks_ms(), at) // 1000
        self._uptime = (seconds + more, ticks_add(at, more * 1000))
        return seconds + more

    async def run(self) -> None:
        if self.start_app:
            self.start_app(self)
        await sleep_ms(0)  # the serial servers are answering from here on
        if self.network:
            self.network.begin()
            await sleep_ms(0)
        print(f"modboard ready: board {self.board}, unit {self.unit}")
        while True:
            await sleep_ms(3_600_000)
            self.uptime()  # often enough to outrun the counter's wrap

    def shut_down(self, interrupted: bool) -> None:
        try:
            if self.saved:
                self.saved.snapshot()  # the values from before the safe state
        finally:
            self.make_safe()
            for line in self.lines.values():
                line.abort()
        from .stopping import release  # only now: with the heap exhausted, loading it could fail

        release(self, interrupted)
