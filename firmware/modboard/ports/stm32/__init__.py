"""STM32: a write returns only when its last stop bit is out, and the board fixes the UART pins."""

from machine import UART, Pin, Timer

from modbus.core.platform import ticks_add, ticks_diff, ticks_us

from ..polled_line import PolledLine

if False:  # for the type checker
    from collections.abc import Awaitable
    from typing import Any


class Line(PolledLine):
    REST_CHARACTERS = 3
    de: "Pin | None"
    uart: UART

    def __init__(self, uart: int, *, de: "str | None" = None, **settings: "Any") -> None:
        self._working: tuple[int, str] | None = None
        self._timer, self._on_timer = Timer(-1), lambda timer: self.end_wait()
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

    def open_uart(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: object,
        rx: object,
        buffer: int,
    ) -> None:
        # Twice the room, since nothing is read while another line's write blocks.
        self.uart = UART(*arguments, rxbuf=buffer * 2)
        # Last, since init removes it. Soft, since the UARTs have no FIFO: while one line's hard
        # handler ran, a fast second line would lose bytes. It mostly comes a character after the
        # last byte, but an F4 also calls straight after a frame's first. So the stamp is late by
        # a character, and never early.
        self.uart.irq(self.on_input, UART.IRQ_RXIDLE)

    def wait(self, timeout_us: int = 0) -> "Awaitable[None]":
        waiting = PolledLine.wait(self, timeout_us)
        if timeout_us:  # in whole milliseconds, and it may be one early
            period = timeout_us // 1000 + 2
            self._timer.init(mode=Timer.ONE_SHOT, period=period, callback=self._on_timer)
        return waiting

    def send(self, frame: "bytes | bytearray", size: int, gap_us: int) -> None:
        uart, de = self.uart, self.de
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
            self.abort()


def pin_id(pin: "int | str") -> "Pin | int | str":
    """A name such as PA5 is the chip's. `Pin("A5")` would be the Arduino header's on a Nucleo."""
    if isinstance(pin, str) and pin[:1] == "P" and pin[2:].isdigit():
        return getattr(Pin.cpu, pin[1:])
    return pin
