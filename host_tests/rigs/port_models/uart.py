"""What every port's `machine.UART` shares: the transmitter, the stream methods and `irq()`."""

from .arguments import integer, require
from .clock import clock
from .cpu import cpu
from .heap import unlocked
from .wiring import lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

KEEP = -1
_POLLIN, _POLLOUT = 1, 4
_READ_ALL_CHUNK = 256


class Irq:
    def __init__(self) -> None:
        self._handler: Any = None
        self._hard = False
        self._trigger = self._flags = 0

    def flags(self) -> int:
        return self._flags

    def trigger(self) -> int:
        return self._trigger


class Uart:
    """`enabled`, `baud`, `char_bits`, `busy` and `feed_byte` are for the line, not for firmware."""

    _TRIGGERS = 0

    def __new__(cls, uart_id: int, *args: "Any", **keywords: "Any") -> "Any":
        require(integer(uart_id) in cpu.board.uarts, f"UART({uart_id}) doesn't exist")
        key = ("uart", uart_id)
        if key not in cpu.devices:
            uart = cpu.devices[key] = object.__new__(cls)
            uart._create(uart_id)
        return cpu.devices[key]

    def _create(self, uart_id: int) -> None:
        self.enabled = self.busy = False
        self.baud = 115200
        self.overruns = 0
        self._id = uart_id
        self._bits, self._stop_bits = 8, 1
        self._parity: int | None = None
        self._timeout_ms = self._timeout_char_ms = 0
        self._received: list[int] = []  # the driver's ring
        self._outgoing: list[int] = []  # what the transmitter will take next
        self._irq = Irq()
        self._shifted = clock.create_alarm(self._on_shifted, on_chip=True)
        self._quiet = clock.create_alarm(self._on_quiet, on_chip=True)
        self._line = lines[uart_id]
        self._line.uart = self

    @property
    def char_bits(self) -> int:
        return 1 + self._bits + (self._parity is not None) + self._stop_bits

    def any(self) -> int:
        cpu.spend()
        with unlocked:
            return self._available()

    def txdone(self) -> bool:
        cpu.spend()
        return not self.busy

    def read(self, size: int = -1) -> "bytes | None":
        cpu.spend("read")
        with unlocked:
            taken = more = self._take(_READ_ALL_CHUNK if size < 0 else size)
            while size < 0 and more:
                more = self._take(_READ_ALL_CHUNK)
                taken = taken + more
        return bytes(taken) if taken or not size else None

    def readinto(self, buffer: "Any", size: "int | None" = None) -> "int | None":
        cpu.spend("read")
        with unlocked:
            size = len(buffer) if size is None else min(size, len(buffer))
            taken = self._take(size)
            buffer[: len(taken)] = bytes(taken)
        return len(taken) if taken or not size else None

    def write(
        self, buffer: "Any", first: "int | None" = None, size: "int | None" = None
    ) -> "int | None":
        cpu.spend("write")
        with unlocked:
            data = bytes(memoryview(buffer))
            # With one number it is a length; with two, an offset and a length.
            data = data[:first] if size is None else data[first:][:size]
            return (self._give(list(data)) or None) if data else 0

    def irq(self, handler: "Any" = KEEP, trigger: int = 0, hard: bool = False) -> Irq:
        if handler != KEEP or trigger or hard:
            handler = None if handler == KEEP else handler
            require(handler is None or callable(handler), "handler must be None or callable")
            require(not integer(trigger) & ~self._TRIGGERS, "trigger unsupported")
            self._set_irq(trigger, hard)
            self._irq._handler, self._irq._trigger, self._irq._hard = handler, trigger, hard
        return self._irq

    def _set_irq(self, trigger: int, hard: bool) -> None:
        pass

    def _poll(self, events: int) -> int:
        return events & (_POLLOUT | (_POLLIN if self._received else 0))

    def _available(self) -> int:
        return len(self._received)

    def _take(self, size: int) -> list[int]:
        taken: list[int] = []
        while len(taken) < size and self._await_byte(not taken):
            taken.append(self._received.pop(0))
        return taken

    def _await_byte(self, first: bool) -> bool:
        raise NotImplementedError

    def _give(self, data: list[int]) -> int:
        raise NotImplementedError

    def _on_quiet(self) -> None:
        raise NotImplementedError

    def _notify(self, flags: int) -> None:
        irq = self._irq
        if irq._trigger & flags and irq._handler:
            irq._flags = flags
            if not cpu.dispatch(irq._handler, self, irq._hard):
                irq._handler = None
            cpu.wake()

    def _bits_ns(self, bits: int) -> int:
        return bits * 10**9 // self.baud

    def _masked(self, value: int) -> int:
        return value & (1 << self._bits) - 1

    def _shift(self) -> None:
        if self._outgoing and self.enabled and not self.busy:
            self.busy = True
            self._shifting = (clock.nanos, self._masked(self._outgoing.pop(0)))
            self._shifted.schedule(self._bits_ns(self.char_bits))
            self._on_taken()

    def _on_taken(self) -> None:
        pass

    def _on_shifted(self) -> None:
        self.busy = False
        self._line.transmitted(*self._shifting)
        self._shift()
