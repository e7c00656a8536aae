"""esp32's UART: ESP-IDF's driver and an event task (ports/esp32/machine_uart.c)."""

from .arguments import integer, integers, require
from .cpu import FOREVER, RTOS_TICK, cpu
from .heap import unlocked
from .pins import find
from .timers import Esp32Timer
from .uart import KEEP, Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIFO_DEPTH, _FIFO_THRESHOLD = 128, 120
_INACTIVE, _STANDBY, _ARMED, _ALERT = range(4)


class Esp32Uart(Uart):
    IRQ_RX, IRQ_RXIDLE, IRQ_BREAK = 1, 0x1000, 2
    INV_TX, INV_RX, RTS, CTS = 32, 4, 1, 2
    _TRIGGERS = IRQ_RX | IRQ_RXIDLE | IRQ_BREAK

    def __init__(self, uart_id: int, *args: "Any", **keywords: "Any") -> None:
        self.init(*args, **keywords)

    def _create(self, uart_id: int) -> None:
        super()._create(uart_id)
        self._fifo: list[int] = []
        self._idle_state = _INACTIVE
        self._timer: Any = None

    def init(
        self,
        baudrate: int = 0,
        bits: int = 0,
        parity: "int | None" = KEEP,
        stop: int = 0,
        *,
        tx: "Any" = KEEP,
        rx: "Any" = KEEP,
        rts: "Any" = KEEP,
        cts: "Any" = KEEP,
        txbuf: int = KEEP,
        rxbuf: int = KEEP,
        timeout: int = KEEP,
        timeout_char: int = KEEP,
        invert: int = 0,
        flow: int = 0,
    ) -> None:
        integers(baudrate, bits, stop, txbuf, rxbuf, timeout, timeout_char, invert, flow)
        self.flush()
        if not self.enabled:
            self.baud, self._bits, self._parity, self._stop_bits = 115200, 8, None, 1
            self._timeout_ms = self._timeout_char_ms = 0
            self._rx_size = self._tx_size = 256
        sizes = (self._tx_size if txbuf < 0 else txbuf, self._rx_size if rxbuf < 0 else rxbuf)
        if self._id == cpu.board.repl_uart:
            require(sizes == (256, 256), "REPL UART buffer size is fixed")
        if 0 < sizes[0] <= _FIFO_DEPTH or sizes[1] <= _FIFO_DEPTH:
            raise OSError(-1, "ESP_FAIL")  # ESP-IDF wants rings larger than the FIFO
        for pin in (tx, rx, rts, cts):
            if pin != KEEP:
                find(pin)
        require(bits in (0, 5, 6, 7, 8), "invalid data bits")
        require(stop in (0, 1, 2), "invalid stop bits")
        require(flow <= 3, "invalid flow control mask")
        if self.enabled and sizes != (self._tx_size, self._rx_size):
            self.deinit()
        self._tx_size, self._rx_size = sizes
        self.baud = baudrate if baudrate > 0 else self.baud
        self._bits, self._stop_bits = bits or self._bits, stop or self._stop_bits
        if parity != KEEP:
            self._parity = None if parity is None else integer(parity) & 1
        if timeout != KEEP:
            self._timeout_ms = timeout
        if timeout_char != KEEP:
            self._timeout_char_ms = timeout_char
        self._fifo.clear()
        self._received.clear()
        self.enabled = True

    def deinit(self) -> None:
        self.enabled = False
        self._outgoing.clear()
        if self._timer:  # whoever is using it
            self._timer._stop()
        if self._idle_state != _INACTIVE:
            self._idle_state = _STANDBY

    def _available(self) -> int:
        if not self.enabled:
            raise OSError(-1, "ESP_FAIL")  # the driver is gone
        return super()._available()

    def flush(self) -> None:
        cpu.spend()
        with unlocked:
            cpu.wait(lambda: not self.busy, FOREVER, False)

    def feed_byte(self, value: int) -> None:
        if len(self._fifo) == _FIFO_DEPTH:
            self.overruns += 1
            return
        self._fifo.append(self._masked(value))
        quiet_characters = self._timeout_char_ms // (12000 // self.baud + 1)
        if not quiet_characters or len(self._fifo) >= _FIFO_THRESHOLD:
            self._on_quiet()
        else:
            self._quiet.schedule(self._bits_ns(quiet_characters * self.char_bits) + 1000)

    def _on_quiet(self) -> None:
        cpu.interrupt(self._on_interrupt)

    def _drain(self) -> int:
        count = max(0, min(len(self._fifo), self._rx_size - len(self._received)))
        for _ in range(count):
            self._received.append(self._fifo.pop(0))
        return count

    def _on_interrupt(self) -> None:
        if not self._drain():
            return
        if self._idle_state != _INACTIVE:
            if self._idle_state == _STANDBY:
                self._timer._start(self._timer._period_ns)
            self._idle_state = _ALERT
        self._notify(self.IRQ_RX)

    def _set_irq(self, trigger: int, hard: bool) -> None:
        require(self._id != cpu.board.repl_uart, "REPL UART does not support IRQs")
        require(not hard, "hard IRQ is not supported")
        self._idle_state = _INACTIVE
        timer = self._timer = Esp32Timer(0)
        if trigger & self.IRQ_RXIDLE:
            timer._period_ns = max(self._bits_ns(20), 500_000)
            timer._repeat, timer._borrower = True, self._on_idle_timer
            self._idle_state = _STANDBY

    def _on_idle_timer(self) -> None:
        if self._idle_state == _ALERT:
            self._idle_state = _ARMED
        elif self._idle_state == _ARMED:
            self._idle_state = _STANDBY
            self._timer._stop()
            self._notify(self.IRQ_RXIDLE)

    def _take(self, size: int) -> list[int]:
        was_full = len(self._received) >= self._rx_size
        taken = super()._take(size)
        if was_full:
            self._on_quiet()
        return taken

    def _await_byte(self, first: bool) -> bool:
        ticks = (self._timeout_ms if first else self._timeout_char_ms) // 10
        return cpu.wait(lambda: self._received, cpu.after_ticks(ticks, RTOS_TICK), False)

    def _give(self, data: list[int]) -> int:
        if not self.enabled:
            return 0
        self._outgoing.extend(data)
        self._shift()
        cpu.wait(lambda: len(self._outgoing) <= self._tx_size + _FIFO_DEPTH, FOREVER, False)
        return len(data)
