"""rp2's UART: the PL011's FIFOs behind two rings (ports/rp2/machine_uart.c)."""

from .arguments import integer, integers, require
from .cpu import FOREVER, cpu
from .heap import unlocked
from .pins import find
from .uart import KEEP, Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIFO_DEPTH, _LOW_LEVEL, _IDLE_LEVEL = 32, 4, 24
_TIMEOUT_BITS = 32
_RX = 0x10


class Rp2Uart(Uart):
    IRQ_RXIDLE, IRQ_TXIDLE, IRQ_BREAK = 0x40, 0x20, 0x400
    INV_TX, INV_RX, CTS, RTS = 1, 2, 1, 2
    _TRIGGERS = IRQ_RXIDLE | IRQ_TXIDLE | IRQ_BREAK

    def __init__(self, uart_id: int, *args: "Any", **keywords: "Any") -> None:
        self._rx_size = self._tx_size = 256
        self._received.clear()
        self._unsent.clear()
        self.init(*args, **keywords)

    def _create(self, uart_id: int) -> None:
        super()._create(uart_id)
        self._fifo: list[int] = []
        self._unsent: list[int] = []
        self._level = _LOW_LEVEL
        self._status = 0

    def init(self, *args: "Any", **keywords: "Any") -> None:
        self._configure(*args, **keywords)
        if args or keywords or not self.enabled:
            self._timeout_char_ms = max(self._timeout_char_ms, 13000 // self.baud + 1)
            self._shifted.cancel()
            self._fifo.clear()
            self._outgoing.clear()
            self._level = _LOW_LEVEL  # even if irq() had raised it
            self.enabled, self.busy = True, False

    def _configure(
        self,
        baudrate: int = KEEP,
        bits: int = KEEP,
        parity: "int | None" = KEEP,
        stop: int = KEEP,
        *,
        tx: "Any" = None,
        rx: "Any" = None,
        cts: "Any" = None,
        rts: "Any" = None,
        timeout: int = KEEP,
        timeout_char: int = KEEP,
        invert: int = 0,
        flow: int = 0,
        txbuf: int = KEEP,
        rxbuf: int = KEEP,
    ) -> None:
        integers(baudrate, bits, stop, timeout, timeout_char, invert, flow, txbuf, rxbuf)
        for role, (name, pin) in enumerate((("TX", tx), ("RX", rx), ("CTS", cts), ("RTS", rts))):
            if pin is not None:
                number = find(pin)
                mask = 1 if cpu.board.chip == "RP2350" and role < 2 else 3
                owner = (number + 4) >> 3 & 1
                require(number & mask == role and owner == self._id, f"bad {name} pin")
        require(invert <= 3, "bad inversion mask")
        require(flow <= 3, "bad hardware flow control mask")
        require(rxbuf <= 32766, "rxbuf too large")
        require(txbuf <= 32766, "txbuf too large")
        if baudrate > 0:
            self.baud = baudrate
        if bits > 0:
            self._bits = bits
        if parity != KEEP:
            self._parity = None if parity is None else integer(parity) & 1
        if stop > 0:
            self._stop_bits = stop
        if timeout >= 0:
            self._timeout_ms = timeout
        if timeout_char >= 0:
            self._timeout_char_ms = timeout_char
        if rxbuf > 0:
            self._rx_size = max(rxbuf, 32)
        if txbuf > 0:
            self._tx_size = max(txbuf, 32)

    def deinit(self) -> None:
        cpu.wait(lambda: not self.busy, FOREVER, False)
        self.enabled = False
        self.baud, self._timeout_char_ms = 115200, 0
        self._irq._trigger = 0

    def txdone(self) -> bool:
        return super().txdone() and not self._unsent

    def flush(self) -> None:
        cpu.spend()
        with unlocked:
            cpu.wait(lambda: not (self.busy or self._unsent), FOREVER, True)

    def feed_byte(self, value: int) -> None:
        if len(self._fifo) == _FIFO_DEPTH:
            self.overruns += 1
            return
        self._fifo.append(self._masked(value))
        if len(self._fifo) >= self._level:
            self._raise(_RX)
        self._quiet.schedule(self._bits_ns(_TIMEOUT_BITS))

    def _on_quiet(self) -> None:
        if self._fifo:  # so emptying the FIFO early loses RXIDLE
            self._raise(self.IRQ_RXIDLE)

    def _on_taken(self) -> None:
        if len(self._outgoing) == _LOW_LEVEL:
            self._raise(self.IRQ_TXIDLE)

    def _raise(self, flag: int) -> None:
        self._status |= flag
        cpu.interrupt(self._on_interrupt)

    def _on_interrupt(self) -> None:
        flags, self._status = self._status, 0
        if flags & (_RX | self.IRQ_RXIDLE):
            self._drain(_IDLE_LEVEL - 1)
        if flags & self.IRQ_TXIDLE and self._unsent:
            flags &= ~self.IRQ_TXIDLE
            self._fill()
        self._notify(flags)

    def _set_irq(self, trigger: int, hard: bool) -> None:
        self._level = _IDLE_LEVEL if trigger & self.IRQ_RXIDLE else _LOW_LEVEL

    def _drain(self, most: int = _FIFO_DEPTH) -> None:
        for _ in range(min(most, len(self._fifo), self._rx_size - len(self._received))):
            self._received.append(self._fifo.pop(0))
        if not self._fifo:
            self._status &= ~(_RX | self.IRQ_RXIDLE)

    def _fill(self) -> None:
        while self._unsent and len(self._outgoing) < _FIFO_DEPTH:
            self._outgoing.append(self._unsent.pop(0))
            self._shift()

    def _has_room(self) -> bool:
        return len(self._unsent) < self._tx_size

    def _poll(self, events: int) -> int:
        return events & (bool(self._fifo or self._received) | self._has_room() << 2)

    def _available(self) -> int:
        self._drain()
        return len(self._received)

    def _deadline(self, first: bool) -> int:
        return cpu.after_ticks((self._timeout_ms if first else self._timeout_char_ms) + 1)

    def _await_byte(self, first: bool) -> bool:
        return cpu.wait(lambda: self._received or self._available(), self._deadline(first), True)

    def _give(self, data: list[int]) -> int:
        count = at_once = min(len(data), self._tx_size - len(self._unsent))
        self._unsent.extend(data[:count])
        self._fill()
        while count < len(data):
            if not cpu.wait(self._has_room, self._deadline(count == at_once), True):
                break
            self._unsent.append(data[count])
            self._fill()
            count += 1
        return count
