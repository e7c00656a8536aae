"""RP2040 and RP2350: hard interrupts keep the line's timing whatever Python is doing."""

from machine import UART, Pin, Timer

from modbus.core.platform import Flag, const, ticks_add, ticks_us

from .. import line

# RXIDLE comes 32 bit times after the UART takes a byte, which it does within the stop bit.
_IDLE_BITS = const(31)


class Line(line.Line):
    _HARD = True
    _timer: Timer
    _uart: UART

    def _open(
        self,
        arguments: "tuple[int, int, int, int | None, int]",
        tx: "int | None",
        rx: "int | None",
        buffer: int,
    ) -> None:
        if not self._flag:
            self._flag, self._timer = Flag(), Timer(-1)
            self._wake = self._flag.set
        self._idle_us = _IDLE_BITS * 1_000_000 // arguments[1]
        # A transceiver lets RX float while it is sending.
        pulled_up = None if rx is None else Pin(rx, Pin.IN, Pin.PULL_UP)
        self._uart = UART(*arguments, tx=tx, rx=pulled_up, rxbuf=buffer, txbuf=511)
        # Last, since any later init would lose the interrupt for frames of 4n bytes.
        self._uart.irq(self._on_idle, UART.IRQ_RXIDLE, hard=True)
        if arguments[1] > 115200 and self not in line.fast_lines:
            line.fast_lines.append(self)

    def _on_idle(self, uart: UART) -> None:
        self._stamp_us = ticks_add(ticks_us(), -self._idle_us)
        self._stamped_count = uart.any()
        self._wake()

    def _arm(self, delay_us: int) -> None:
        self._timer.init(
            mode=Timer.ONE_SHOT,
            period=delay_us,
            tick_hz=1_000_000,
            callback=self._timer_callback,
            hard=True,
        )


def pin_id(pin: "int | str") -> "int | str":
    return pin
