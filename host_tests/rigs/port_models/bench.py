"""The test side: choose a board, wire it up, and run firmware against a script."""

import builtins
import json
import sys

from . import modules, pins
from .boards import BOARDS
from .clock import clock
from .cpu import FOREVER, MILLISECOND, Halt, cpu
from .interfaces import link
from .line import Line
from .ticks import time
from .wiring import Net, lines, nets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

_HARD_RESET, _WDT_RESET = 2, 3
_SOFT_RESET = {"esp32": 5, "stm32": 0}
_print = print


class Bench:
    """Make one in a process, before importing asyncio or firmware. Times are microseconds.

    `ticks_ms` and `ticks_us` are what those counters read at boot.
    """

    def __init__(self, board: str, *, ticks_ms: int = 0, ticks_us: int = 0) -> None:
        if nets or "asyncio" in sys.modules:
            raise RuntimeError("make one Bench, and before asyncio is imported")
        cpu.board = BOARDS[board]
        time._start_ms, time._start_us = ticks_ms, ticks_us
        nets.update({pin: Net() for pin in cpu.board.pins})
        lines.update({uart: Line(clock) for uart in cpu.board.uarts})
        self.port = cpu.board.port
        self.lines, self.link = lines, link
        self.costs_us, self.errors = cpu.costs_us, cpu.errors
        self.resets: list[float] = []
        self.console = ""
        modules.install(board)
        builtins.print = self._print  # type: ignore[assignment]
        self._resident = set(sys.modules)

    @property
    def now_us(self) -> float:
        return clock.nanos / 1e3

    @property
    def dropped(self) -> int:
        return cpu.dropped

    @property
    def timer_starts(self) -> dict[int, int]:
        """How often each of an ESP32's timers has been initialised since the last real reset."""
        return cpu.timer_starts

    def connect(
        self,
        uart: int,
        *,
        baud: "int | None" = None,
        char_bits: "int | None" = None,
        de_pin: "Any" = None,
    ) -> Line:
        """Set up the far end of a UART's line. Settings left out follow the chip's."""
        line = lines[uart]
        line.baud, line.char_bits = baud, char_bits
        line.de_edges = [] if de_pin is None else self.watch(de_pin)
        return line

    def watch(self, pin: "Any") -> list[tuple[float, bool]]:
        """Give the list that gains (time, driven high) at each change of the pin."""
        return nets[_pin_id(pin)].edges

    def output(self, pin: "Any") -> bool:
        return nets[_pin_id(pin)].high

    def drive(self, pin: "Any", level: "bool | None", at_us: "float | None" = None) -> None:
        pin_id = _pin_id(pin)
        self._at(at_us, lambda: pins.by_id(pin_id)._drive(level))

    def analog(self, pin: "Any", volts: float) -> None:
        nets[_pin_id(pin)].volts = volts

    def pwm(self, pin: "Any") -> "tuple[int, int] | None":
        """The frequency and the 16-bit duty, if the pin has a PWM."""
        device = cpu.devices.get(("pwm", _pin_id(pin)))
        return (device._frequency, device._duty) if device else None

    def stall(self, us: float, at_us: "float | None" = None, interrupts: bool = True) -> None:
        """Model a garbage collection or a C call; without `interrupts`, an rp2 flash write."""
        self._at(at_us, lambda: cpu.stall(round(us * 1e3), interrupts))

    def flood(self, us: float, at_us: "float | None" = None) -> None:
        """Keep the soft-callback queue full, so that all else meant for it is dropped."""
        self._at(at_us, lambda: cpu.flood(round(us * 1e3)))

    def wrap_ticks_us(self, at_us: float) -> None:
        """Move `ticks_us` on, as a long idle time would, so that it wraps at that time."""
        time._start_us = cpu.booted_ns // 1000 - round(at_us)

    def press_ctrl_c(self) -> None:
        cpu.ctrl_c = True
        cpu.wake()

    def reset(self) -> None:
        """As `machine.reset()` would."""
        cpu.interrupt(lambda: cpu.halt("reset"))

    def soft_reset(self) -> None:
        """As Ctrl-D at the REPL would. It is not counted in `resets`."""
        cpu.interrupt(lambda: cpu.halt("soft reset"))

    def call_soon(self, action: "Callable[[], object]") -> None:
        """Have the chip make a call, as a soft callback."""
        cpu.schedule(lambda _: action(), None)
        cpu.wake()

    def driven_high(self) -> "list[Any]":
        return [pin for pin in cpu.board.pins if nets[pin].high]

    def until_printed(self, text: str) -> "Generator[float, None, None]":
        while text not in self.console:
            yield 1000

    def run(
        self, firmware: "Callable[[], object]", script: "Iterator[float]", limit_us: float = 60e6
    ) -> "Any":
        """Call `firmware`, again after each reset, until `script` ends; give what that returns.

        `script` is a generator that yields the microseconds to let pass. It takes no CPU time.
        """
        results: list[Any] = []

        def resume() -> None:
            try:
                pause.schedule(max(0, round(next(script) * 1e3)))
            except StopIteration as finished:
                results.append(finished.value)
                cpu.halt("finished")

        pause = clock.create_alarm(resume)
        pause.schedule(0)
        limit = clock.create_alarm(lambda: cpu.halt(RuntimeError("the script ran past limit_us")))
        limit.schedule(round(limit_us * 1e3))
        try:
            while not results:
                self._boot(firmware)
        finally:
            pause.cancel()
            limit.cancel()
        return results[0]

    def report(self, result: object) -> None:
        """Print the scenario's result for `launch`. Do it last."""
        _print("\n" + json.dumps(result))

    def _boot(self, firmware: "Callable[[], object]") -> None:
        try:
            cpu.work(MILLISECOND)  # so that time passes even in a loop of resets
            firmware()
            while True:  # as at the REPL, callbacks go on
                cpu.idle(FOREVER)
        except Halt:
            reason = cpu.halted
        if isinstance(reason, Exception):
            raise reason
        if reason == "soft reset":
            cpu.reset_cause = _SOFT_RESET.get(self.port, cpu.reset_cause)
        elif reason != "finished":
            self.resets.append(self.now_us)
            by_watchdog = reason == "watchdog" or self.port == "rp2"  # rp2 resets through it
            cpu.reset_cause = _WDT_RESET if by_watchdog else _HARD_RESET
            for net in nets.values():
                net.set(False)
        if reason == "soft reset":
            cpu.restart_interpreter()
        else:
            cpu.restart()
        for line in lines.values():
            line.uart = None
        for name in set(sys.modules) - self._resident:
            del sys.modules[name]

    def _at(self, at_us: "float | None", action: "Callable[[], None]") -> None:
        if at_us is None:
            action()
        else:
            clock.create_alarm(action).schedule(max(0, round(at_us * 1e3) - clock.nanos))

    def _print(self, *values: object, sep: str = " ", end: str = "\n", file: "Any" = None) -> None:
        text = sep.join(str(value) for value in values) + end
        if file is None:
            self.console += text
        _print(text, end="", file=file or sys.stdout)


def _pin_id(pin: "Any") -> "Any":
    # The chip's names come first here, so that firmware misled by a Nucleo's names is caught.
    return pin if pin in nets else pins.find(pin)
