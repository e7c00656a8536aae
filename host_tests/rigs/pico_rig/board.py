"""Boot a stock MicroPython image with a folder as its flash, and talk to it over two lines."""

from pathlib import Path

from rp2040py.device.load_flash import load_uf2
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from port_models.line import Line
from port_models.trace import Exchange

from .console import Console
from .engine import Engine
from .flash import find_file_system, pack, unpack
from .slow_flash import SlowFlash
from .uart import TimedUart

_UART_BASES = (0x40034, 0x40038)
_FIRST_ADC_PIN, _ADC_TOP, _ADC_VOLTS = 26, 4095, 3.3


class Pico:
    """`image` is a .uf2 or .bin of MicroPython for an RP2040; `flash` holds main.py and the rest.

    Without `flash`, the image's own file system is kept. The keywords set up `line`, the one of
    `lines` that `send` and `exchange` use by default. Times are simulated microseconds.
    """

    def __init__(
        self,
        image: Path,
        flash: Path | None = None,
        *,
        uart: int = 0,
        baud: int | None = None,
        char_bits: int | None = None,
        de_pin: int | None = None,
    ) -> None:
        self._engine = Engine(self._on_reset)
        self.mcu = mcu = self._engine.rp2040
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        if image.suffix == ".uf2":
            load_uf2(image, mcu)
        else:
            code = image.read_bytes()
            mcu.flash[: len(code)] = code
        self._files = find_file_system(memoryview(mcu.flash))
        if flash is not None or not bytes(mcu.flash[self._files]).strip(b"\xff"):
            mcu.flash[self._files] = pack(flash, self._files)

        self.resets: list[float] = []
        self._edges: dict[int, list[tuple[float, bool]]] = {}
        self.lines = (Line(mcu.clock), Line(mcu.clock))
        for index, base in enumerate(_UART_BASES):
            mcu.uart[index] = mcu.peripherals[base] = TimedUart(mcu.uart[index], self.lines[index])
        self.line = self.connect(uart, baud=baud, char_bits=char_bits, de_pin=de_pin)

        self.usb = Console(mcu.usb_ctrl)
        self.console = self.usb.printed
        mcu.core.pc = 0x10000000

    @property
    def now_us(self) -> float:
        return self.mcu.clock.nanos / 1e3

    def connect(
        self,
        uart: int,
        *,
        baud: int | None = None,
        char_bits: int | None = None,
        de_pin: int | None = None,
    ) -> Line:
        """Set up the far end of a UART's line. Settings left out follow the chip's."""
        line = self.lines[uart]
        line.baud, line.char_bits = baud, char_bits
        line.de_edges = [] if de_pin is None else self.watch(de_pin)
        return line

    def watch(self, pin: int) -> list[tuple[float, bool]]:
        """Give a list that gains (time, driven high) at each change of the pin from now on."""
        if pin not in self._edges:
            edges = self._edges[pin] = []

            def record(state: GPIOPinState, old: GPIOPinState) -> None:
                if GPIOPinState.HIGH in (state, old):
                    edges.append((self.now_us, state == GPIOPinState.HIGH))

            self.mcu.gpio[pin].add_listener(record)
        return self._edges[pin]

    def output(self, pin: int) -> bool:
        return self.mcu.gpio[pin].value == GPIOPinState.HIGH

    def drive(self, pin: int, level: bool, at_us: float | None = None) -> None:
        if at_us is None:
            self.mcu.gpio[pin].set_input_value(level)
        else:
            alarm = self.mcu.clock.create_alarm(lambda: self.drive(pin, level))
            alarm.schedule(max(0, at_us - self.now_us) * 1e3)

    def analog(self, pin: int, volts: float) -> None:
        """Put a voltage on GPIO 26 to 29."""
        if not 0 <= pin - _FIRST_ADC_PIN < 4:
            raise ValueError(f"GPIO {pin} has no ADC")
        counts = min(max(round(volts / _ADC_VOLTS * _ADC_TOP), 0), _ADC_TOP)
        self.mcu.adc.channel_values[pin - _FIRST_ADC_PIN] = counts

    def files(self) -> dict[str, bytes]:
        """Read the flash file system as it is now."""
        return unpack(bytes(self.mcu.flash[self._files]))

    def slow_flash(self, erase_us: float = 45e3, program_us: float = 400) -> SlowFlash:
        """From now on, erasing 4 kB and programming 256 bytes take this long."""
        return SlowFlash(self.mcu, self._engine.stall, erase_us, program_us)

    def reset(self) -> None:
        """Pull RUN low for a moment. Flash is kept."""
        self._engine.reset(from_watchdog=False)

    def run(self, us: float) -> None:
        self._engine.run(us)

    def run_until_printed(self, text: bytes, limit_us: float = 20e6) -> None:
        """Run until `console` holds the text. Clear `console` to wait for it a second time."""
        deadline = self.now_us + limit_us
        while text not in self.console:
            if self.now_us > deadline:
                raise TimeoutError(f"no {text!r} on the console: {bytes(self.console[-800:])!r}")
            self.run(5e3)

    def send(self, data: bytes, line: Line | None = None) -> None:
        """Put characters on the line back to back; return as the last stop bit ends."""
        self.run((line or self.line).send(data) - self.now_us)

    def exchange(
        self, request: bytes, timeout_us: float = 200e3, line: Line | None = None
    ) -> Exchange:
        """Send a request and collect what follows, until eight characters or 4 ms of silence."""
        steps = (line or self.line).exchange(request, timeout_us)
        while True:
            try:
                self.run(next(steps))
            except StopIteration as finished:
                return finished.value

    def _on_reset(self) -> None:
        self.resets.append(self.now_us)
        for edges in self._edges.values():  # rp2040py releases pins without telling listeners
            if edges and edges[-1][1]:
                edges.append((self.now_us, False))
