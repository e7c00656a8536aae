"""stm32's UART: an interrupt for each byte, and a write that blocks (ports/stm32/uart.c)."""

from .arguments import integer, integers, require
from .cpu import FOREVER, cpu
from .uart import KEEP, Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Stm32Uart(Uart):
    IRQ_RX, IRQ_RXIDLE = 0x20, 0x10
    RTS, CTS = 0x100, 0x200
    _TRIGGERS = IRQ_RX | IRQ_RXIDLE

    def __init__(self, uart_id: int, *args: "Any", **keywords: "Any") -> None:
        if args or keywords:
            self.init(*args, **keywords)

    def _create(self, uart_id: int) -> None:
        super()._create(uart_id)
        self._data_register: int | None = None
        self._status = self._rx_size = 0

    def init(
        self,
        baudrate: int,
        bits: int = 8,
        parity: "int | None" = None,
        stop: int = 1,
        *,
        flow: int = 0,
        timeout: int = 0,
        timeout_char: int = 0,
        rxbuf: int = KEEP,
        read_buf_len: int = 64,
    ) -> None:
        integers(baudrate, bits, stop, flow, timeout, timeout_char, rxbuf, read_buf_len)
        words = (7, 8, 9) if cpu.board.chip == "STM32F767" else (8, 9)
        require(bits + (parity is not None) in words, "unsupported combination of bits and parity")
        if self._id == cpu.board.repl_uart:
            require(rxbuf < 0, "UART is static and rxbuf can't be changed")
        self.baud, self._bits, self._stop_bits = baudrate, bits, 1 if stop == 1 else 2
        self._parity = None if parity is None else integer(parity) & 1
        self._timeout_ms = timeout
        self._timeout_char_ms = max(timeout_char, 13000 // baudrate + 2)
        self._rx_size = read_buf_len if rxbuf < 0 else rxbuf
        self._received.clear()
        self._data_register = None
        self._irq._trigger = 0
        self.enabled = True
        # The divider has 16 bits. The driver looks only afterwards, leaving a wrong speed set.
        clock_hz = cpu.board.bus_hz // (1 if self._id in (1, 6) else 2)
        if clock_hz // baudrate > 0xFFFF:
            self.baud = clock_hz // (clock_hz // baudrate & 0xFFFF)
            raise ValueError(f"set baudrate {self.baud} is not within 5% of desired value")

    def deinit(self) -> None:
        self.enabled = False

    def txdone(self) -> bool:
        cpu.spend()
        return True

    def flush(self) -> None:
        cpu.spend()

    def feed_byte(self, value: int) -> None:
        if self._data_register is None:
            self._data_register = self._masked(value)
            self._raise(self.IRQ_RX)
        else:
            self.overruns += 1
        self._quiet.schedule(self._bits_ns(self.char_bits))

    def _on_quiet(self) -> None:
        if not self._line.receiving and not (self._line.echo and self.busy):
            self._raise(self.IRQ_RXIDLE)

    def _raise(self, flag: int) -> None:
        self._status |= flag
        cpu.interrupt(self._on_interrupt)

    def _on_interrupt(self) -> None:
        flags, self._status = self._status, 0
        self._store(self._rx_size)
        self._notify(flags)

    def _store(self, room: int) -> None:
        """With the ring full, one more byte waits in the data register."""
        if self._data_register is not None and len(self._received) < room:
            self._received.append(self._data_register)
            self._data_register = None

    def _await_byte(self, first: bool) -> bool:
        deadline_ns = cpu.after_ticks(self._timeout_ms if first else self._timeout_char_ms)
        arrived = cpu.wait(
            lambda: self._received or self._data_register is not None, deadline_ns, True
        )
        self._store(self._rx_size + 1)
        return arrived

    def _give(self, data: list[int]) -> int:
        if not self.enabled:
            return 0
        self._outgoing.extend(data)
        self._shift()
        cpu.writing = True
        cpu.wait(lambda: not self.busy, FOREVER, False)
        return len(data)
