"""STM32: a write returns only when its last stop bit is out, and the board fixes the UART pins."""

from machine import UART, Pin, Timer

from modbus.core.platform import ticks_add, ticks_diff, ticks_us

from .. import line
from ..polled_flag import PolledFlag

if False:  # for the type checker
    from typing import Any


class Line(line.Line):
    _HARD = False
    _de: "Pin | None"
    _timer: Timer
    _uart: UART

    def __init__(self, uart: int, *, de: "str | None" = None, **settings: "Any") -> None:
        self._working: tuple[int, str] | None = None
        super().__init__(uart, de=None if de is None else pin_id(de), **settings)

    def configure(self, baud: int, parity: str) -> None:
        try:
            super().configure(baud, parity)
        except ValueError:
            # The driver refuses a speed too low for its divider only after setting a wrong one.
            if self._working:
                super().configure(*self._working)
            raise
        self._working = (baud, parity)

    def _open(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: object,
        rx: object,
        buffer: int,
    ) -> None:
        if not self._flag:
            self._flag, self._timer = PolledFlag(self, rest_characters=3), Timer(-1)
        # Twice the room, since nothing is read while another line's write blocks.
        self._uart = UART(*arguments, rxbuf=buffer * 2)
        # Last, since init removes it. Soft, since the UARTs have no FIFO: while one line's hard
        # handler ran, a fast second line would lose bytes.
        self._uart.irq(self._on_idle, UART.IRQ_RXIDLE)

    def _on_idle(self, uart: UART) -> None:
        # This is mostly a character after the last byte, but an F4 also calls straight after a
        # frame's first. Taking it as the byte's own time is late by a character, and never early.
        self._stamped_count = uart.any()
        self._stamp_us = ticks_us()
        self._flag.set()

    def _arm(self, delay_us: int) -> None:
        # Whole milliseconds, up to one early. It only ever ends waits, which may be late.
        period = delay_us // 1000 + 2
        self._timer.init(mode=Timer.ONE_SHOT, period=period, callback=self._timer_callback)

    def send(self, frame: "bytes | bytearray", size: int, gap_us: int) -> None:
        uart, de = self._uart, self._de
        due = ticks_add(self.last_byte_us, gap_us)
        while 0 < ticks_diff(due, ticks_us()) <= gap_us:  # short beside the write, which blocks too
            pass
        try:
            if de:
                de(1)
                uart.write(frame, size)
                de(0)  # before any branch, which is where waiting callbacks get their turn
            else:
                uart.write(frame, size)
        finally:
            self._release()
        self._collect_in_good_time()


def pin_id(pin: "int | str") -> "Pin | int | str":
    """A name such as PA5 is the chip's. `Pin("A5")` would be the Arduino header's on a Nucleo."""
    if isinstance(pin, str) and pin[:1] == "P" and pin[2:].isdigit():
        return getattr(Pin.cpu, pin[1:])
    return pin
