"""DS18B20 thermometers on one wire, a time slot at a time. The test rigs use this too."""

if False:  # for the type checker
    from collections.abc import Callable, Generator

    # Gives the level that the chip puts on the wire in a slot, and is sent what the wire then had.
    Slots = Generator[int, int, None]

_CONVERSION_MS = 750
_POWER_UP = 85 * 16


def with_crc(data: bytes) -> bytes:
    crc = 0
    for bit in _bits(data):
        crc = crc >> 1 ^ (0x8C if (crc ^ bit) & 1 else 0)
    return data + bytes((crc,))


def _bits(data: bytes) -> "list[int]":
    return [byte >> place & 1 for byte in data for place in range(8)]


def _receive(size: int) -> "Generator[int, int, bytes]":
    data = bytearray(size)
    for place in range(size * 8):
        data[place >> 3] |= (yield 1) << (place & 7)
    return bytes(data)


class Thermometer:
    """`bad_reads` is how many of its next scratchpads have a bit flipped."""

    def __init__(self, rom: bytes, degrees: float, now_ms: "Callable[[], float]") -> None:
        self.rom = rom
        self.degrees = degrees
        self.bad_reads = 0
        self._now_ms = now_ms
        self.power_up()

    def power_up(self) -> None:
        self._sixteenths = _POWER_UP
        self._converted_ms: float | None = None

    def after_reset(self) -> "Slots":
        command = (yield from _receive(1))[0]
        if command == 0xF0:  # search
            for bit in _bits(self.rom):
                yield bit
                yield bit ^ 1
                if (yield 1) != bit:
                    return
        elif command == 0xCC or (command == 0x55 and (yield from _receive(8)) == self.rom):
            command = (yield from _receive(1))[0]
            if command == 0x44:
                self._converted_ms = done_ms = self._now_ms() + _CONVERSION_MS
                while self._now_ms() < done_ms:
                    yield 0
            elif command == 0xBE:
                for bit in _bits(self._scratchpad()):
                    yield bit

    def _scratchpad(self) -> bytes:
        if self._converted_ms is not None and self._now_ms() >= self._converted_ms:
            self._sixteenths, self._converted_ms = round(self.degrees * 16), None
        count = self._sixteenths
        # Exactly 85 degrees stands for the power-up value, so that a user can try it.
        remainder = 0x0C if count == _POWER_UP else 0x10 - (count & 15)
        pad = with_crc(bytes((count & 255, count >> 8 & 255, 75, 70, 0x7F, 255, remainder, 16)))
        if self.bad_reads:
            self.bad_reads -= 1
            return bytes((pad[0] ^ 0x40,)) + pad[1:]
        return pad


class Wire:
    """`chips` are by their ids, in hexadecimal."""

    def __init__(self, now_ms: "Callable[[], float]") -> None:
        self.chips: dict[str, Thermometer] = {}
        self.is_shorted = False
        self._now_ms = now_ms
        self._talking: list[tuple[Slots, int]] = []  # each with its level in the next slot

    def set(self, rom: str, degrees: "float | None") -> None:
        """None takes the sensor off the wire."""
        if degrees is None:
            self.chips.pop(rom, None)
        elif rom in self.chips:
            self.chips[rom].degrees = degrees
        else:
            self.chips[rom] = Thermometer(bytes.fromhex(rom), degrees, self._now_ms)

    def reset(self) -> bool:
        """Give whether anything answers."""
        talks = [chip.after_reset() for chip in self.chips.values()]
        self._talking = [(talk, next(talk)) for talk in talks]
        return bool(talks) or self.is_shorted

    def is_pulled_low(self) -> bool:
        """In the next slot."""
        return self.is_shorted or not all(level for _, level in self._talking)

    def slot(self, master_level: int) -> int:
        level = 0 if self.is_pulled_low() else master_level
        talking, self._talking = self._talking, []
        for talk, _ in talking:
            try:
                self._talking.append((talk, talk.send(level)))
            except StopIteration:
                pass
        return level


class Master:
    """MicroPython's `onewire.OneWire`, over `reset` and `slot`."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire

    def reset(self) -> bool:
        return self.wire.reset()

    def slot(self, level: int) -> int:
        return self.wire.slot(level)

    def readbit(self) -> int:
        return self.slot(1)

    def writebit(self, bit: int) -> None:
        self.slot(bit)

    def readbyte(self) -> int:
        return sum([self.slot(1) << place for place in range(8)])

    def writebyte(self, byte: int) -> None:
        for place in range(8):
            self.slot(byte >> place & 1)

    def crc8(self, data: bytes) -> int:
        return with_crc(bytes(data))[-1]
