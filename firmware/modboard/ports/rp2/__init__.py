"""RP2040 and RP2350: hard interrupts keep the line's timing whatever Python is doing.

One timer does three jobs in turn: it starts a frame after the gap, drops DE after the last stop
bit, and ends a wait. Nothing that the callbacks reach may allocate.
"""

from machine import UART, Pin, Timer

from modbus.core.platform import Flag, const, ticks_add, ticks_diff, ticks_us

from .. import line

if False:  # for the type checker
    from collections.abc import Awaitable
    from typing import Any

_IDLE = const(0)
_WAITING = const(1)
_DUE_TO_SEND = const(2)
_SENDING = const(3)
# The timer is set this early, to cover its callback's latency. The rest is spent spinning.
_LEAD_US = const(260)
# RXIDLE comes 32 bit times after the UART takes a byte, which it does within the stop bit.
_IDLE_BITS = const(31)

# The lines whose receive interrupt cannot wait for a timer callback to end.
_fast_lines: "list[Line]" = []


class Line(line.Line):
    uart: UART

    def __init__(self, uart: int, **settings: "Any") -> None:
        self.flag, self._timer = Flag(), Timer(-1)
        self._frame: Any = None
        self._state = _IDLE
        self._size = self._due_us = 0
        # Bound once: binding allocates, and finding a method takes as long as calling it.
        self._timer_callback, self._start = self._on_timer, self._transmit
        super().__init__(uart, **settings)

    def open_uart(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: "int | None",
        rx: "int | None",
        buffer: int,
    ) -> None:
        self._idle_us = _IDLE_BITS * 1_000_000 // arguments[1]
        # A transceiver lets RX float while it is sending.
        pulled_up = None if rx is None else Pin(rx, Pin.IN, Pin.PULL_UP)
        self.uart = UART(*arguments, tx=tx, rx=pulled_up, rxbuf=buffer, txbuf=511)
        # Last, since any later init would lose the interrupt for frames of 4n bytes.
        self.uart.irq(self._on_idle, UART.IRQ_RXIDLE, hard=True)
        if arguments[1] > 115200 and self not in _fast_lines:
            _fast_lines.append(self)

    def wait(self, timeout_us: int = 0) -> "Awaitable[None]":
        """It may end early. With a timeout, it also ends when a frame has been sent."""
        if timeout_us:
            self.wake_when_sent = True  # first, since the send may end at any moment
            if not self.sending:
                self.wake_when_sent = False
                self._schedule(_WAITING, ticks_add(ticks_us(), timeout_us))
        return self.flag.wait()

    def send(self, frame: "Any", size: int, gap_us: int) -> None:
        """Start `gap_us` after the last byte came. `frame` is in use until `sending` is false."""
        self._state = _IDLE
        self.sending = True
        quiet = ticks_diff(ticks_us(), self.last_byte_us)
        if quiet >= gap_us or quiet < 0:  # the second: so long ago that the counter has wrapped
            self._start(frame, size, None)
        elif gap_us - quiet > _LEAD_US:
            self._frame, self._size = frame, size
            self._schedule(_DUE_TO_SEND, ticks_add(self.last_byte_us, gap_us))
        else:
            self._start(frame, size, ticks_add(self.last_byte_us, gap_us))

    def abort(self) -> None:
        self._state = _IDLE
        self._timer.deinit()
        line.Line.abort(self)

    def close(self) -> None:
        if self in _fast_lines:
            _fast_lines.remove(self)
        super().close()

    def _on_idle(self, uart: UART) -> None:
        self.stamp_us = ticks_add(ticks_us(), -self._idle_us)
        self.stamped_count = uart.any()
        self.flag.state = 1  # as `set` does, but sooner

    def _schedule(self, state: int, due: int) -> None:
        self._state = _IDLE
        self._due_us = due
        self._state = state
        delay = ticks_diff(due, ticks_us()) - (0 if state == _WAITING else _LEAD_US)
        self._timer.init(
            mode=Timer.ONE_SHOT,
            period=delay if delay > 20 else 20,
            tick_hz=1_000_000,
            callback=self._timer_callback,
            hard=True,
        )

    def _on_timer(self, timer: Timer) -> None:
        for other in _fast_lines:  # empty their FIFOs, which would overflow while we spin
            if other.uart.any():
                other.flag.set()
        state, due = self._state, self._due_us
        if state == _IDLE:
            pass
        elif ticks_diff(due, ticks_us()) > _LEAD_US:  # a callback left over from an earlier job
            self._schedule(state, due)
        elif state == _SENDING:
            self._finish()
        elif state == _DUE_TO_SEND:
            self._start(self._frame, self._size, due)
        else:
            self._state = _IDLE
            self.flag.set()
        if self._state == _IDLE:
            # The timer would keep this alarm's id, and one day cancel another's that reuses it.
            timer.deinit()

    def _transmit(self, frame: "Any", size: int, due: "int | None") -> None:
        uart, de = self.uart, self.de
        try:
            while due is not None and ticks_diff(due, ticks_us()) > 0:
                pass
            if de:
                de(1)
            # The driver copies all that it is given before it starts, so it gets a little first.
            head = 16 if size > 16 else size
            uart.write(frame, head)
            ends = ticks_add(ticks_us(), size * self.sixteenths >> 4)
            if size > head:
                uart.write(frame, head, size - head)
                # The FIFO is last refilled with four bytes to go, and not while our timer spins.
                if size > 32 and self.character_us < _LEAD_US // 4:
                    ends = ticks_add(ends, _LEAD_US - 4 * self.character_us)
            if ticks_diff(ends, ticks_us()) > _LEAD_US:
                self._schedule(_SENDING, ends)
            else:
                self._finish()
        except Exception:  # no caller can be told from a callback; the peer will time out
            self.abort()

    def _finish(self) -> None:
        uart, de = self.uart, self.de
        give_up = ticks_add(ticks_us(), _LEAD_US * 2)
        while not uart.txdone():
            if ticks_diff(give_up, ticks_us()) < 0:  # the frame was held up
                # Pause longer than we spin, or two lines could starve the UARTs' interrupts.
                self._schedule(_SENDING, ticks_add(ticks_us(), _LEAD_US * 4))
                return
        if de:
            de(0)  # here, since even a call would be late
        self._state = _IDLE
        line.Line.abort(self)


def pin_id(pin: "int | str") -> "int | str":
    return pin
