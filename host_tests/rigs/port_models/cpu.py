"""The processor: what calls cost, hard interrupts, the soft-callback queue and idle waits."""

import sys

from micropython import heap_lock, heap_unlock

from .boards import BOARDS
from .clock import clock
from .heap import unlocked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

MILLISECOND = 1_000_000
RTOS_TICK = 10 * MILLISECOND
FOREVER = 1 << 61
_QUEUE_DEPTH = 8


class Halt(BaseException):
    """Unwinds the firmware at a reset or at the end of a run."""


class Cpu:
    def __init__(self) -> None:
        self.board = BOARDS["RPI_PICO"]
        # Fitted to the emulated Pico and used for every port. `collect` is a guess: it depends
        # on what is in the heap.
        self.costs_us = {
            "call": 6,
            "read": 12,
            "write": 12,
            "timer": 20,
            "interrupt": 20,
            "callback": 15,
            "poll": 30,
            "task": 160,
            "collect": 3000,
        }
        self.errors: list[str] = []  # exceptions that escaped callbacks
        self.dropped = 0  # soft callbacks lost to a full queue
        self.reset_cause = 1
        self.restart()

    def restart(self) -> None:
        self.booted_ns = clock.nanos
        self.devices: dict[Any, Any] = {}
        self.timer_starts: dict[int, int] = {}  # esp32: by timer
        self.timer_references = [1, 1]  # esp32: by group; each group's watchdog has one
        self.clock_stopped = False
        self.restart_interpreter()

    def restart_interpreter(self) -> None:
        """A soft reset. The clock, pins, watchdog and network carry on, and so do C's statics."""
        for key in list(self.devices):
            if isinstance(key, tuple) and key[0] in ("uart", "timer", "pwm"):
                del self.devices[key]
        watchdog = self.devices.get("watchdog")
        kept = watchdog and watchdog._alarm
        clock.alarms = [alarm for alarm in clock.alarms if alarm is kept or not alarm.on_chip]
        self.halted: Any = None  # why
        self.masked = self.ctrl_c = self.writing = False
        self._put_off_ns = 0
        self._in_interrupt = self._in_callback = False
        self._interrupts: list[Callable[[], None]] = []
        self._callbacks: list[tuple[Any, Any]] = []
        self._wakes = 0
        self._stalled_until_ns = self._masked_until_ns = self._flooded_until_ns = 0

    @property
    def uptime_ns(self) -> int:
        return clock.nanos - self.booted_ns

    def halt(self, reason: object) -> None:
        with unlocked:
            self.halted = self.halted or reason
            raise Halt

    def spend(self, kind: str = "call") -> None:
        """Charge for a modelled call. Soft callbacks get their turn before it takes effect."""
        cost_ns, alarms = self.costs_us[kind] * 1000, clock.alarms
        end_ns = clock.nanos + cost_ns
        if not (self._interrupts or self._callbacks or self.halted or self.ctrl_c or self.writing):
            # Nothing can happen meanwhile, as in most calls.
            if end_ns >= self._stalled_until_ns and not (alarms and alarms[0].nanos <= end_ns):
                clock.nanos = end_ns
                return
        self.work(cost_ns)
        self.writing = self.writing and self._in_interrupt  # it lasts to the end of the next call
        self.run_callbacks()

    def work(self, duration_ns: int) -> None:
        """Stay in C code: interrupts run and lengthen it, soft callbacks wait."""
        with unlocked:
            end_ns = clock.nanos + duration_ns
            while True:
                end_ns += self._step(end_ns)
                if clock.nanos >= end_ns:
                    return

    def wait(self, done: "Callable[[], object]", deadline_ns: int, callbacks: bool) -> bool:
        """Wait inside a driver. Gives False if the deadline came first."""
        while not done():
            if clock.nanos >= deadline_ns:
                return False
            self._step(deadline_ns)
            if callbacks:
                self.run_callbacks()
        return True

    def idle(self, deadline_ns: int) -> None:
        """Sleep once, as `mp_event_wait_ms` does. Only rp2 heeds the deadline."""
        self.run_callbacks()
        if self.board.port != "rp2":
            tick = RTOS_TICK if self.board.port == "esp32" else MILLISECOND
            deadline_ns = self.after_ticks(1, tick)
        self.wait(lambda: self._wakes, deadline_ns, False)
        # The RTOS counts its notifications; an Arm core latches only one event.
        self._wakes = max(0, self._wakes - 1) if self.board.port == "esp32" else 0

    def after_ticks(self, count: int, tick_ns: int = MILLISECOND) -> int:
        """The time at which a tick counter will have gone up by `count`."""
        return self.booted_ns + (self.uptime_ns // tick_ns + count) * tick_ns

    def stall(self, duration_ns: int, interrupts: bool) -> None:
        """From outside the firmware: hold it up as if it had just entered a long C call."""
        if self.writing and interrupts:  # no other code can begin inside stm32's write
            self._put_off_ns = max(self._put_off_ns, duration_ns)
            return
        self._stalled_until_ns = max(self._stalled_until_ns, clock.nanos + duration_ns)
        if not interrupts:
            self._masked_until_ns = max(self._masked_until_ns, clock.nanos + duration_ns)
            clock.create_alarm(lambda: None).schedule(duration_ns)

    def begin_put_off_stall(self) -> None:
        duration_ns, self._put_off_ns = self._put_off_ns, 0
        self.stall(duration_ns, True)

    def flood(self, duration_ns: int) -> None:
        """From outside the firmware: other sources keep the soft-callback queue full."""
        self._flooded_until_ns = max(self._flooded_until_ns, clock.nanos + duration_ns)
        clock.create_alarm(self.wake).schedule(duration_ns)  # as the last of them would

    def wake(self) -> None:
        self._wakes += 1

    def interrupt(self, routine: "Callable[[], None]") -> None:
        """Ask for a driver's interrupt routine. Asking twice before it runs counts once."""
        if routine not in self._interrupts:
            self._interrupts.append(routine)

    def dispatch(self, handler: "Any", argument: object, hard: bool) -> bool:
        """Call or queue a Python handler. Gives False if a hard one raised."""
        if handler is None:
            return True
        if not hard:
            if not self.schedule(handler, argument):
                self.dropped += 1
            return True
        self.work(self.costs_us["interrupt"] * 1000)
        heap_lock()
        try:
            return self._call(handler, argument)
        finally:
            heap_unlock()

    def schedule(self, callback: "Any", argument: object) -> bool:
        if len(self._callbacks) == _QUEUE_DEPTH or clock.nanos < self._flooded_until_ns:
            return False
        with unlocked:
            self._callbacks.append((callback, argument))
        return True

    def run_callbacks(self) -> None:
        if self._in_interrupt:
            return
        self._sit_out_stall()
        if self._in_callback:
            return
        if self.ctrl_c:
            self.ctrl_c = False
            raise KeyboardInterrupt
        self._in_callback = True
        try:
            # Only those already queued, so that a flood cannot stop the main code for good.
            for _ in range(len(self._callbacks)):
                self.work(self.costs_us["callback"] * 1000)
                self._sit_out_stall()
                with unlocked:
                    callback, argument = self._callbacks.pop(0)
                self._call(callback, argument)
        finally:
            self._in_callback = False

    def _sit_out_stall(self) -> None:
        while clock.nanos < self._stalled_until_ns:
            with unlocked:
                self._step(self._stalled_until_ns)

    def _call(self, handler: "Any", argument: object) -> bool:
        try:
            handler(argument)
        except Exception as error:
            with unlocked:
                self.errors.append(repr(error))
                sys.print_exception(error)  # type: ignore[attr-defined]
            return False
        return True

    def _step(self, limit_ns: int) -> int:
        """Serve interrupts, or else pass time up to one alarm. Gives the time interrupts took."""
        if self.halted:
            raise Halt  # a `finally` clause must not act after the chip has stopped
        if not self._may_interrupt():
            if limit_ns == FOREVER and not clock.alarms:
                self.halt(RuntimeError("asleep, with nothing left to wake it"))
            try:
                clock.step(limit_ns)
            except Exception as error:  # the test side's, so firmware must not catch it
                self.halt(error)
        began_ns = clock.nanos
        while self._may_interrupt():
            self._in_interrupt = True
            try:
                self._interrupts.pop(0)()
            finally:
                self._in_interrupt = False
            if self.board.port != "esp32":
                self.wake()
        return clock.nanos - began_ns

    def _may_interrupt(self) -> bool:
        held = self._in_interrupt or self.masked or clock.nanos < self._masked_until_ns
        return bool(self._interrupts) and not held


cpu = Cpu()
