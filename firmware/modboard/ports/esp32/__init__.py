"""ESP32: every callback is soft, and no timer can be set for a moment of our choosing.

A frame starts, and DE drops, on time because we spin through the last milliseconds. The event loop
does that, from two ticks before. If a task is holding the loop up, the last tick does.
"""

import gc
import os
import sys

import machine
from machine import UART, Pin

from modbus.core.platform import const, ticks_add, ticks_diff, ticks_us

from ..polled_line import PolledLine
from . import ticker
from .ticker import TICK_US

if False:  # for the type checker
    from typing import Any

_MARGIN_US = const(400)  # for a tick's own lateness
_SENDS_PER_COLLECTION = const(64)

_lines: "list[Line]" = []
_spinning = False


class Line(PolledLine):
    uart: UART

    def __init__(self, uart: int, *, de: "int | None" = None, **settings: "Any") -> None:
        self._frame: Any = None  # until it has been handed to the UART
        self._size = self._due_us = self._sends = 0
        super().__init__(uart, de=None if de is None else pin_id(de), **settings)
        _lines.append(self)
        if _on_tick not in ticker.jobs:
            ticker.jobs.insert(0, _on_tick)
        ticker.start(uart)

    def open_uart(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: "int | None",
        rx: "int | None",
        buffer: int,
    ) -> None:
        if tx is None or rx is None:
            raise ValueError("tx and rx are needed: the default pins belong to the flash")
        _, baud, _, _, stop_bits = arguments
        if self.gap_us:  # a UART hands a byte over before its stop bits have ended
            self.gap_us += stop_bits * 1_000_000 // baud
        tx, rx = pin_id(tx), pin_id(rx)
        self.uart = UART(*arguments, tx=tx, rx=rx, rxbuf=buffer, txbuf=1024, timeout_char=0)
        # Each byte is stamped. RXIDLE would initialise a timer for every frame, serves only one
        # UART, and can fire inside a frame.
        self.uart.irq(self.on_input, UART.IRQ_RX)

    def send(self, frame: "bytes | bytearray", size: int, gap_us: int) -> None:
        """Start `gap_us` after the last byte came. `frame` is in use until `sending` is false."""
        self._frame, self._size = frame, size
        due, now = ticks_add(self.last_byte_us, gap_us), ticks_us()
        self._due_us = due if 0 < ticks_diff(due, now) <= gap_us else now
        self.sending = True
        _spin(2 * TICK_US)

    def poll(self) -> None:
        _spin(2 * TICK_US)
        PolledLine.poll(self)

    def on_input(self, uart: UART) -> None:
        if not _spinning:  # which a fast bus would hold up; the poll that follows sees the input
            PolledLine.on_input(self, uart)
            _spin(0)  # these calls can fill the queue, and crowd the ticks out

    def close(self) -> None:
        if self in _lines:
            _lines.remove(self)
        super().close()

    def _advance(self) -> int:
        """Take the frame's next step if that is due. Give the time from now to that step."""
        left = ticks_diff(self._due_us, ticks_us())
        if left > 0:
            return left
        de = self.de
        try:
            if self._frame is not None:
                frame, self._frame = self._frame, None
                if de:
                    de(1)
                self.uart.write(frame, self._size)
                duration = self._size * self.sixteenths >> 4
                self._due_us = ticks_add(ticks_us(), max(0, duration - _MARGIN_US))
                return 0
            if not self.uart.txdone():
                return left
            if de:
                de(0)  # here, since even a call would be late
        except Exception:  # no caller can be told from a callback; the peer will time out
            pass
        self.abort()
        self._collect_in_good_time()
        return 0

    def _collect_in_good_time(self) -> None:
        """Between frames, so that the heap never fills in one: DE would wait for the collection."""
        self._sends += 1
        if self._sends >= _SENDS_PER_COLLECTION and not _any_sending():
            self._sends = 0
            gc.collect()


def _any_sending() -> bool:
    for line in _lines:
        if line.sending:
            return True
    return False


def _spin(within_us: int) -> None:
    """See every line through the steps that are due within this time."""
    global _spinning
    if _spinning or not _any_sending():
        return
    _spinning = near = True
    try:
        while near:
            near = False
            for line in _lines:
                # A frame that is long overdue is left to the next tick.
                if line.sending and -TICK_US < line._advance() < within_us + _MARGIN_US:
                    near = True
    finally:
        _spinning = False


def _on_tick() -> None:
    _spin(TICK_US)
    for line in _lines:
        if not line.sending:
            line.end_wait()


def restart_after_soft_reset() -> None:
    """A soft reset stops the timers, but keeps what the drivers leaked. A real one ends that."""
    starts_again = "main" in sys.modules or "main.py" in os.listdir()
    if starts_again and machine.reset_cause() == machine.SOFT_RESET:
        machine.reset()


def pin_id(pin: int) -> int:
    if pin in (16, 17):
        try:
            Pin(pin)
        except ValueError:
            raise ValueError(f"pin {pin} belongs to the PSRAM on this MicroPython image") from None
    return pin
