"""A half-duplex serial line: what the three ports' lines share.

One timer does three jobs in turn: it starts a frame after the gap, drops DE after the last stop
bit, and ends a wait. The callbacks may be hard interrupts, so nothing they reach allocates.
"""

import gc

from machine import Pin

from modbus.core.platform import const, ticks_add, ticks_diff, ticks_us

if False:  # for the type checker
    from collections.abc import Awaitable
    from typing import Any

_IDLE = const(0)
_WAITING = const(1)
_DUE_TO_SEND = const(2)
_SENDING = const(3)
# The timer is set this early, to cover its callback's latency. The rest is spent spinning.
_LEAD_US = const(260)
_SENDS_PER_COLLECTION = const(64)

# The lines whose receive interrupt cannot wait for a hard timer callback to end.
fast_lines: "list[Line]" = []


class Line:
    # Each port supplies these. `_open` makes the flag, the timer and the UART.
    _HARD: bool  # whether its timer interrupts run even during a garbage collection
    _open: "Any"
    _arm: "Any"
    _flag: "Any"
    _timer: "Any"
    _uart: "Any"

    def __init__(
        self,
        uart: int,
        *,
        tx: "Any" = None,
        rx: "Any" = None,
        de: "Any" = None,
        baud: int = 19200,
        parity: str = "even",
        data_bits: int = 8,
        stop_bits: int = 1,
        echo: bool = False,
        gap_us: "int | None" = None,
    ) -> None:
        self._de = None if de is None else Pin(de, Pin.OUT, value=0)
        self._flag = self._frame = None
        self.echo = echo
        self.sending = self._wake_when_sent = False
        self.last_byte_us = self._stamp_us = self._due_us = ticks_us()
        self._stamped_count = -1  # how many bytes were waiting at the stamp
        self._state = _IDLE
        self._size = self._sends = 0
        # Bound once: binding allocates, and finding a method takes as long as calling it.
        self._timer_callback, self._start = self._on_timer, self._transmit
        self._format = (uart, tx, rx, data_bits, stop_bits, gap_us)
        self.configure(baud, parity)

    def configure(self, baud: int, parity: str) -> None:
        uart, tx, rx, data_bits, stop_bits, gap_us = self._format
        if parity not in ("none", "even", "odd"):
            raise ValueError("parity must be none, even or odd")
        self.speed = (baud, parity)
        bits = 1 + data_bits + (parity != "none") + stop_bits
        self._sixteenths = bits * 16_000_000 // baud  # of a microsecond, for each character
        self.character_us = (self._sixteenths + 15) >> 4
        if gap_us is None:  # t3.5, as the serial line specification has it
            gap_us = 1750 if baud > 19200 else max(bits, 11) * 3_500_000 // baud + 1
        self.gap_us = gap_us
        arguments = (uart, baud, data_bits, None if parity == "none" else int(parity == "odd"))
        # The buffer has room for the echo of the longest ASCII frame, or 25 ms of a fast bus.
        self._open(arguments + (stop_bits,), tx, rx, 1199 if baud > 115200 else 527)

    def readinto(self, buffer: "Any") -> int:
        """Never blocks: the drivers' own read would, for as long as bytes keep coming."""
        uart = self._uart
        count = uart.any()
        if count:
            # The stamp belongs to the last byte only if none has arrived since.
            self.last_byte_us = self._stamp_us if count == self._stamped_count else ticks_us()
            count = uart.readinto(buffer, count) or 0
            self._stamped_count = -1
        return count

    def wait(self, timeout_us: int = 0) -> "Awaitable[None]":
        """It may end early. With a timeout, it also ends when a frame has been sent."""
        if timeout_us:
            self._wake_when_sent = True  # first, since the send may end at any moment
            if not self.sending:
                self._wake_when_sent = False
                self._schedule(_WAITING, ticks_add(ticks_us(), timeout_us))
        return self._flag.wait()

    def send(self, frame: "Any", size: int, gap_us: int) -> None:
        """Start `gap_us` after the last byte came. `frame` is in use until `sending` is false."""
        self._state = _IDLE
        self._frame = frame
        self._size = size
        self.sending = True
        due = ticks_add(self.last_byte_us, gap_us)
        delay = ticks_diff(due, ticks_us())
        if delay <= 0 or delay > gap_us:  # the second: so long ago that the counter has wrapped
            self._start(None)
        elif delay > _LEAD_US:
            self._schedule(_DUE_TO_SEND, due)
        else:
            self._transmit(due)
        if self._HARD:
            self._collect_in_good_time()  # the interrupts send the frame meanwhile

    def abort(self) -> None:
        self._state = _IDLE
        self._timer.deinit()
        self._release()

    def close(self) -> None:
        if self in fast_lines:
            fast_lines.remove(self)
        self.abort()
        self._uart.deinit()

    def _schedule(self, state: int, due: int) -> None:
        self._state = _IDLE
        self._due_us = due
        self._state = state
        delay = ticks_diff(due, ticks_us()) - (0 if state == _WAITING else _LEAD_US)
        self._arm(delay if delay > 20 else 20)

    def _on_timer(self, timer: "Any") -> None:
        for other in fast_lines:  # empty their FIFOs, which would overflow while we spin
            if other._uart.any():
                other._flag.set()
        state, due = self._state, self._due_us
        if state == _IDLE:
            pass
        elif ticks_diff(due, ticks_us()) > _LEAD_US:  # a callback left over from an earlier job
            self._schedule(state, due)
        elif state == _SENDING:
            self._finish()
        elif state == _DUE_TO_SEND:
            self._transmit(due)
        else:
            self._state = _IDLE
            self._flag.set()
        if self._HARD and self._state == _IDLE:
            # An rp2 timer would keep this alarm's id, and one day cancel another's that reuses it.
            timer.deinit()

    def _transmit(self, due: "int | None") -> None:
        uart, size = self._uart, self._size
        try:
            while due is not None and ticks_diff(due, ticks_us()) > 0:
                pass
            if self._de:
                self._de(1)
            # An rp2 copies all that it is given before it starts, so it gets a little first.
            head = 16 if size > 16 and self._HARD else size
            uart.write(self._frame, head)
            ends = ticks_add(ticks_us(), size * self._sixteenths >> 4)
            if size > head:
                uart.write(self._frame, head, size - head)
                # The FIFO is last refilled with four bytes to go, and not while our timer spins.
                if size > 32 and self.character_us < _LEAD_US // 4:
                    ends = ticks_add(ends, _LEAD_US - 4 * self.character_us)
            self._state = _SENDING
            if ticks_diff(ends, ticks_us()) > _LEAD_US:
                self._schedule(_SENDING, ends)
            else:
                self._finish()
        except Exception:  # no caller can be told from a callback; the peer will time out
            self._release()

    def _finish(self) -> None:
        uart, de = self._uart, self._de
        give_up = ticks_add(ticks_us(), _LEAD_US * 2)
        while not uart.txdone():
            if ticks_diff(give_up, ticks_us()) < 0:  # the frame was held up
                # Pause longer than we spin, or two lines could starve the UARTs' interrupts.
                self._schedule(_SENDING, ticks_add(ticks_us(), _LEAD_US * (4 if self._HARD else 2)))
                return
        if de:
            de(0)  # here, since even a call would be late
        self._release()
        if not self._HARD:
            self._collect_in_good_time()  # no sooner, or DE would wait for it

    def _release(self) -> None:
        if self._de:
            self._de(0)
        self._state = _IDLE
        self.sending = False
        if self._wake_when_sent:
            self._wake_when_sent = False
            self._flag.set()

    def _collect_in_good_time(self) -> None:
        """Collect garbage when no one awaits us, so that the heap never fills when someone does."""
        self._sends = (self._sends + 1) % _SENDS_PER_COLLECTION
        if not self._sends:
            gc.collect()
