"""`machine.Timer` for each port."""

from .arguments import integer, require
from .clock import clock
from .cpu import MILLISECOND, cpu
from .heap import unlocked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_UNSET = object()
_RP2_ALARMS = 16
_ENOMEM = 12


class _Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, timer_id: int = -1, **keywords: "Any") -> None:
        require(integer(timer_id) == -1, "Timer doesn't exist")
        self._create()
        if keywords:
            self.init(**keywords)

    # Every keyword is spelt out because `**` would allocate, and hard handlers call this.
    def init(
        self,
        *,
        mode: "int | None" = None,
        callback: "Any" = _UNSET,
        period: int = -1,
        tick_hz: int = 1000,
        freq: "float | None" = None,
        hard: bool = False,
    ) -> None:
        cpu.spend("timer")
        with unlocked:
            self._stop()
            if freq is not None:
                period_ns = int(1e9 / freq)
            else:
                period_ns = (integer(period) & 0xFFFFFFFF) * 10**9 // integer(tick_hz)
            self._repeat = mode is None or integer(mode) != self.ONE_SHOT
            self._configure(period_ns, callback, hard)

    def deinit(self) -> None:
        cpu.spend()
        with unlocked:
            self._stop()

    def _create(self) -> None:
        self._alarm = clock.create_alarm(self._on_alarm, on_chip=True)
        self._callback: Any = None
        self._period_ns = 0
        self._hard = self._repeat = self._due = False

    def _configure(self, period_ns: int, callback: "Any", hard: bool) -> None:
        raise NotImplementedError

    def _start(self, delay_ns: int) -> None:
        self._alarm.schedule(delay_ns)

    def _stop(self) -> None:
        self._due = False
        self._alarm.cancel()

    def _on_alarm(self) -> None:
        if self._repeat:
            self._alarm.schedule(self._period_ns)
        self._due = True
        cpu.interrupt(self._on_interrupt)

    def _on_interrupt(self) -> None:
        if self._due and not cpu.dispatch(self._callback, self, self._hard):
            self._stop()


class Rp2Timer(_Timer):
    def _configure(self, period_ns: int, callback: "Any", hard: bool) -> None:
        timers = cpu.devices.get("timers", ())
        running = [timer for timer in timers if timer._alarm in clock.alarms]
        if len(running) == _RP2_ALARMS:
            raise OSError(_ENOMEM)
        cpu.devices["timers"] = running + [self]
        self._callback, self._hard = None if callback is _UNSET else callback, hard
        self._period_ns = max(period_ns // 1000, 1) * 1000
        self._start(self._period_ns)


class Stm32Timer(_Timer):
    """A software timer on the 1 ms SysTick."""

    ONE_SHOT, PERIODIC = 1, 2

    def _configure(self, period_ns: int, callback: "Any", hard: bool) -> None:
        milliseconds = max(period_ns // MILLISECOND, 1)
        if milliseconds == 0xFFFFFFFF:  # no period given: keep the last
            milliseconds = self._period_ns // MILLISECOND or 1000
        require(milliseconds < 1 << 30, "period too large")
        if callback is not _UNSET:
            self._callback = callback
        self._hard, self._period_ns = hard, milliseconds * MILLISECOND
        self._start(cpu.after_ticks(milliseconds) - clock.nanos)


class Esp32Timer(_Timer):
    """One object for each hardware timer. A UART's RXIDLE borrows number 0."""

    _number: int
    _borrower: "Any"

    def __new__(cls, timer_id: int, **keywords: "Any") -> "Esp32Timer":
        require(0 <= integer(timer_id) < cpu.board.timers, "invalid Timer number")
        key = ("timer", timer_id)
        if key not in cpu.devices:
            timer = cpu.devices[key] = object.__new__(cls)
            timer._create()
            timer._number, timer._borrower = timer_id, None
        return cpu.devices[key]

    def __init__(self, timer_id: int, **keywords: "Any") -> None:
        if keywords:
            self.init(**keywords)

    def _configure(self, period_ns: int, callback: "Any", hard: bool) -> None:
        require(not hard, "hard Timers are not implemented")
        self._callback, self._borrower = None if callback is _UNSET else callback, None
        self._period_ns = max(period_ns, 1000)
        self._start(self._period_ns)

    def _start(self, delay_ns: int) -> None:
        """`machine_timer_enable` takes an 8-bit reference to a group, and never gives it back."""
        per_group = cpu.board.timers // 2
        group = self._number % per_group  # the driver's mistake: it names the timer's index
        cpu.timer_starts[self._number] = cpu.timer_starts.get(self._number, 0) + 1
        if cpu.timer_references[group] == 0:
            _reset_group(group, per_group)
        cpu.timer_references[group] = (cpu.timer_references[group] + 1) % 256
        super()._start(delay_ns)

    def _on_interrupt(self) -> None:
        if self._borrower:
            self._borrower()
        else:
            super()._on_interrupt()
            cpu.wake()


def _reset_group(group: int, per_group: int) -> None:
    """Group 0 also holds the task watchdog and, on the first ESP32, the system's clock."""
    for number in range(group * per_group, (group + 1) * per_group):
        if ("timer", number) in cpu.devices:
            cpu.devices["timer", number]._stop()
    if group == 0:
        if "watchdog" in cpu.devices:
            cpu.devices["watchdog"]._enable(False)
        cpu.clock_stopped = cpu.board.chip == "ESP32"
