"""ESP32: every callback is soft, so it waits for C calls and for garbage collection."""

from machine import UART, Timer

from modbus.core.platform import ticks_diff, ticks_us

from .. import line
from ..polled_flag import AHEAD_US, PolledFlag

_lines: "list[Line]" = []


class Line(line.Line):
    _HARD = False
    _timer: Timer
    _uart: UART

    def _open(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: "int | None",
        rx: "int | None",
        buffer: int,
    ) -> None:
        if tx is None or rx is None:
            raise ValueError("tx and rx are needed: the default pins belong to the flash")
        number, baud, _, _, stop_bits = arguments
        # One timer to a UART, which leaves timer 0 free. RXIDLE would take that for itself, serves
        # only one UART, and can fire inside a frame, so each byte is stamped instead.
        if not self._flag:
            self._flag, self._timer = PolledFlag(self, rest_characters=0), Timer(number)
        if self.gap_us:  # a UART hands a byte over before its stop bits have ended
            self.gap_us += stop_bits * 1_000_000 // baud
        self._uart = UART(*arguments, tx=tx, rx=rx, rxbuf=buffer, txbuf=1024, timeout_char=0)
        self._uart.irq(self._on_byte, UART.IRQ_RX)
        if self not in _lines:
            _lines.append(self)

    def close(self) -> None:
        self._flag.watching = False  # `any` raises once the driver is gone
        if self in _lines:
            _lines.remove(self)
        super().close()

    def _on_byte(self, uart: UART) -> None:
        if not self._flag.watching:
            return
        self._stamped_count = uart.any()
        self._stamp_us = now = ticks_us()
        self._flag.set()
        # On a fast bus these calls fill the queue, so they do the timer's job if it is crowded out.
        for each in _lines:
            if each.sending and ticks_diff(each._due_us, now) < AHEAD_US:
                each._timer_callback(None)

    def _arm(self, delay_us: int) -> None:
        self._timer.init(
            mode=Timer.ONE_SHOT, period=delay_us, tick_hz=1_000_000, callback=self._timer_callback
        )

    def _collect_in_good_time(self) -> None:
        for other in _lines:
            if other.sending:  # its DE would stay high until the collection was over
                return
        super()._collect_in_good_time()


def pin_id(pin: "int | str") -> "int | str":
    return pin
