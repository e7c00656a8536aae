"""Runs formulas and rules when a value that they read has changed, and only then.

A change sets off a cascade. Its steps run in a fixed order: formulas, each after those that it
reads; then conditions; then what the rules write; then the formulas that only masters read. If
that changes more, another round follows. Changes from outside wait for the cascade's end, but
requests are answered along the way.
"""

import asyncio
from heapq import heappop, heappush

from modbus.core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

from ... import log
from ...part import Part
from .operands import Operand

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from .running import Loader

_PIN_MS = const(4)  # how often an input that is not debounced is looked at
_SAMPLE_MS = const(50)  # and any other value that changes without a write
_CLOCK_MS = const(10)
_SLICE_US = const(2000)  # then requests have their turn
_ROUND = const(4096)  # in the queue: a step's rank, plus this for each round


class Step:
    rank = 0
    queued = False
    due_ms: "int | None" = None

    def run(self) -> None:
        raise NotImplementedError

    def fail(self) -> None:
        """`run` has raised an error, as when memory is short."""


class PinWatch:
    def __init__(self, pin: "Any", operand: Operand) -> None:
        self.pin = pin
        self.operand = operand
        self.level = pin.value()


class Logic(Part):
    loader: "Loader"  # until all features have started
    is_starting = True

    def __init__(self, device: "Device") -> None:
        self.cascades = 0  # a number for the present one
        self.current: Step | None = None
        self.device = device
        self._steps = [Step()]  # by rank, which starts at 1
        self._queue: list[int] = []  # a heap
        self._place = 0  # in the queue, of the step that ran last
        self._changed: list[Operand] = []  # from outside, for the next cascade
        self._written: list[Operand] = []  # by the current step
        self._called: list[Step] = []  # for the next cascade
        self._timed: list[Step] = []
        self._has_work = asyncio.Event()
        self._has_timed = asyncio.Event()
        self.pins: list[PinWatch] = []
        self.sampled: list[Operand] = []

    # For the start of formulas and rules.

    def add(self, step: Step, reads: "Any" = ()) -> None:
        """Steps run in the order of adding. It runs whenever one of `reads` changes."""
        step.rank = len(self._steps)
        self._steps.append(step)
        for operand in reads:
            if isinstance(operand, Operand):
                self.refresh(operand)
                operand.readers += (step,)

    def settle(self) -> None:
        """Run what is due at once, so that no pin starts with a value that is about to change."""
        self._begin_cascade()
        while self._queue:
            self._run_next()

    async def begin(self) -> None:
        last = self.loader.last_steps
        self._steps = [each for each in self._steps if each not in last] + list(last)
        for rank, step in enumerate(self._steps):
            step.rank = rank
        del self.loader
        self.is_starting = False
        self.pins = [each for each in self.pins if each.operand.readers]
        self.sampled = [each for each in self.sampled if each.readers]
        self.device.supervise(self._keep_up)
        self.device.supervise(self._keep_time)
        if self.pins:
            self.device.supervise(self._watch_pins)
        if self.sampled:
            self.device.supervise(self._sample)

    # For their steps.

    def notice(self, operand: Operand) -> None:
        """It may have changed."""
        waiting = self._written if self.current else self._changed
        if operand not in waiting:
            waiting.append(operand)
        if not self.current:
            self._has_work.set()

    def refresh(self, operand: Operand) -> None:
        if operand.read():
            for step in operand.readers:
                self.follow_with(step)

    def follow_with(self, step: Step) -> None:
        """Run it in this cascade: in this round, if its turn is still to come."""
        if not step.queued:
            place = self._place & -_ROUND | step.rank
            heappush(self._queue, place if place > self._place else place + _ROUND)
            step.queued = True

    def call(self, step: Step) -> None:
        """Run it in the next cascade."""
        if step not in self._called:
            self._called.append(step)
        self._has_work.set()

    def call_after(self, step: Step, delay_ms: int) -> None:
        """In place of any earlier time."""
        if step.due_ms is None:
            self._timed.append(step)
        step.due_ms = ticks_add(ticks_ms(), delay_ms)
        self._has_timed.set()

    def _begin_cascade(self) -> None:
        self._has_work.clear()
        self.cascades = self.cascades + 1 & 0xFFFFFFF
        self._refresh_all(self._changed)
        while self._called:
            self.follow_with(self._called[-1])
            self._called.pop()

    def _refresh_all(self, operands: "list[Operand]") -> None:
        while operands:
            self.refresh(operands[-1])
            operands.pop()

    def _run_next(self) -> None:
        self._place = heappop(self._queue)
        step = self.current = self._steps[self._place % _ROUND]
        step.queued = False
        try:
            step.run()
        except Exception as error:  # the other steps go on
            step.fail()
            log.exception(error)
        finally:
            self.current = None
        self._refresh_all(self._written)
        if not self._queue:
            self._place = 0

    async def _keep_up(self) -> None:
        for step in self._steps[1:]:  # after a failure, any of them may have been missed
            self.call(step)
        while True:
            await self._has_work.wait()
            started = ticks_us()
            self._begin_cascade()
            while self._queue:
                if ticks_diff(ticks_us(), started) > _SLICE_US:
                    await sleep_ms(0)
                    started = ticks_us()
                self._run_next()
            await sleep_ms(0)

    async def _keep_time(self) -> None:
        timed = self._timed
        while True:
            if not timed:
                self._has_timed.clear()
                await self._has_timed.wait()
            now, pause = ticks_ms(), _CLOCK_MS
            for index in range(len(timed) - 1, -1, -1):
                step: Any = timed[index]
                remaining = ticks_diff(step.due_ms, now)
                if remaining <= 0:
                    self.call(step)
                    timed.pop(index).due_ms = None
                elif remaining < pause:
                    pause = remaining
            await sleep_ms(pause)

    async def _watch_pins(self) -> None:
        """By polling: a bad contact would flood an interrupt."""
        while True:
            await sleep_ms(_PIN_MS)
            for watch in self.pins:
                if watch.pin.value() != watch.level:
                    self.notice(watch.operand)
                    watch.level ^= 1

    async def _sample(self) -> None:
        """One at a time, so that no reply waits for all of them."""
        pause = max(_SAMPLE_MS // len(self.sampled), 1)
        while True:
            for operand in self.sampled:
                await sleep_ms(pause)
                if operand.differs():
                    self.notice(operand)
