"""The RP2040's PL011 UART with line timing, which rp2040py's own model leaves out."""

from collections import deque

from rp2040py.peripherals.uart import RPUART

from port_models.line import Line

_DR, _FR, _IFLS, _DMACR = 0x00, 0x18, 0x34, 0x48
_BUSY, _RXFE, _TXFF, _RXFF, _TXFE = 1 << 3, 1 << 4, 1 << 5, 1 << 6, 1 << 7
_RX_IRQ, _TX_IRQ, _TIMEOUT_IRQ = 1 << 4, 1 << 5, 1 << 6
_DEPTH = 32
_LEVELS = (4, 8, 16, 24, 28)
_TIMEOUT_BITS = 32
_PARITY, _TWO_STOP_BITS = 1 << 1, 1 << 3
_CLK_PERI_CTRL, _FROM_USB_PLL, _USB_PLL_HZ = 0x40008048, 2, 48e6


class TimedUart(RPUART):
    """Both FIFOs, their trigger levels, the receive timeout and the BUSY flag."""

    def __init__(self, plain: RPUART, line: Line) -> None:
        super().__init__(plain.rp2040, plain.name, plain.irq, plain.dreq)
        self.line = line
        line.uart = self
        self.overruns = 0
        self._started_ns = 0.0
        self._clock = plain.rp2040.clock
        self._shifted = self._clock.create_alarm(self._on_shifted)
        self._quiet = self._clock.create_alarm(self._on_quiet)
        self._rx: deque[int] = deque()
        self._tx: deque[int] = deque()
        self._shifting: int | None = None
        self._levels = 0x12

    def reset(self) -> None:
        super().reset()
        self._rx.clear()
        self._tx.clear()
        self._shifted.cancel()
        self._quiet.cancel()
        self._shifting = None
        self._levels = 0x12

    @property
    def busy(self) -> bool:
        return self._shifting is not None

    @property
    def baud(self) -> float:
        # rp2040py takes the peripheral clock to be the system clock, whatever is selected.
        source = self.rp2040.read_uint32(_CLK_PERI_CTRL) >> 5 & 7
        clock_hz = _USB_PLL_HZ if source == _FROM_USB_PLL else self.rp2040.clk_peri
        return clock_hz / (16 * (self.baud_divider or 1))

    @property
    def char_bits(self) -> int:
        control = self._line_ctrl_register
        return 2 + self.word_length + bool(control & _PARITY) + bool(control & _TWO_STOP_BITS)

    def check_interrupts(self) -> None:
        self.rp2040.set_interrupt(self.irq, bool(self._interrupt_status & self._interrupt_mask))

    def feed_byte(self, value: int) -> None:
        """Take a character whose stop bit has just ended."""
        if not self.enabled:
            return
        if len(self._rx) == _DEPTH:
            self.overruns += 1
            return
        self._rx.append(value & (1 << self.word_length) - 1)
        if len(self._rx) >= _LEVELS[self._levels >> 3 & 7]:
            self._raise(_RX_IRQ)
        self._quiet.schedule(_TIMEOUT_BITS * 1e9 / self.baud)

    def read_uint32(self, offset: int) -> int:
        if offset == _DR:
            return self._pop()
        if offset == _FR:
            return (
                (_BUSY if self.busy else 0)
                | (0 if self._rx else _RXFE)
                | (_RXFF if len(self._rx) == _DEPTH else 0)
                | (0 if self._tx else _TXFE)
                | (_TXFF if len(self._tx) == _DEPTH else 0)
            )
        if offset == _IFLS:
            return self._levels
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _DR:
            self._push(value & (1 << self.word_length) - 1)
        elif offset == _IFLS:
            self._levels = value & 0x3F
        elif offset != _DMACR:
            super().write_uint32(offset, value)

    def _raise(self, flag: int) -> None:
        self._interrupt_status |= flag
        self.check_interrupts()

    def _pop(self) -> int:
        value = self._rx.popleft() if self._rx else 0
        if len(self._rx) < _LEVELS[self._levels >> 3 & 7]:
            self._interrupt_status &= ~_RX_IRQ
        if not self._rx:
            self._interrupt_status &= ~_TIMEOUT_IRQ
        self.check_interrupts()
        return value

    def _push(self, value: int) -> None:
        if len(self._tx) < _DEPTH:
            self._tx.append(value)
        if len(self._tx) > _LEVELS[self._levels & 7]:
            self._interrupt_status &= ~_TX_IRQ
            self.check_interrupts()
        if not self.busy:
            self._shift_next()

    def _shift_next(self) -> None:
        self._shifting = self._tx.popleft()
        self._started_ns = self._clock.nanos
        self._shifted.schedule(self.char_bits * 1e9 / self.baud)
        if len(self._tx) == _LEVELS[self._levels & 7]:  # fires on crossing the level only
            self._raise(_TX_IRQ)

    def _on_shifted(self) -> None:
        value = self._shifting
        assert value is not None
        self._shifting = None
        self.line.transmitted(self._started_ns, value)
        if self._tx:
            self._shift_next()

    def _on_quiet(self) -> None:
        if self._rx:
            self._raise(_TIMEOUT_IRQ)
