"""The other devices on a bus, and the traffic that every port is put through.

This runs inside a scenario, and shares no code with the firmware. Times are microseconds.
"""

import struct

from .trace import Frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from .bench import Bench

    Script = Generator[float, None, Any]

_TIMEOUT_US = 400_000


def frame(message: "bytes | str") -> bytes:
    """Add the CRC to bytes, or to hexadecimal text."""
    data = bytes.fromhex(message) if isinstance(message, str) else message
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + struct.pack("<H", crc)


def _pattern(size: int, seed: int) -> bytes:
    return bytes((seed * 37 + index * 11) & 0xFF for index in range(size))


def _span(values: "list[Any]") -> "list[float] | None":
    """Least, median and most."""
    values = sorted(value for value in values if value is not None)
    return [values[0], values[len(values) // 2], values[-1]] if values else None


class Master:
    """It leaves exactly t3.5 after a reply, or waits for DE to fall if that is later."""

    def __init__(self, bench: "Bench", settings: "dict[str, Any]") -> None:
        self.bench = bench
        self.de = settings.get("de")
        self.line = bench.connect(
            settings["uart"], baud=settings.get("baud", 19200), de_pin=self.de
        )
        self.line.echo = settings.get("echo", False)
        self.registers = bytearray(250)  # what the slave should hold
        self._asked = 0
        self._wrong: list[str] = []
        self._timings: list[tuple[float, Frame]] = []

    @property
    def gap_us(self) -> float:
        return 1750 if (self.line.baud or 0) > 19200 else 3.5 * self.line.char_us

    def ask(
        self, request: bytes, expected: bytes, upset: "Callable[[float], None] | None" = None
    ) -> "Script":
        """`upset` is told beforehand when the request will end."""
        line, bench = self.line, self.bench
        stray = len(line.sent)
        asked_us = line.send(request)
        if upset:
            upset(asked_us)
        yield asked_us - bench.now_us
        while len(line.sent) < len(expected) and bench.now_us < asked_us + _TIMEOUT_US:
            yield max(200, (len(expected) - len(line.sent) - 1) * line.char_us)
        if line.sent:
            yield line.sent[-1][1] + self.gap_us - bench.now_us
        give_up = bench.now_us + _TIMEOUT_US
        while self.de is not None and bench.output(self.de):
            assert bench.now_us < give_up, "DE is stuck"
            yield 100
        self._asked += 1
        reply = Frame(line.sent, line.de_edges) if line.sent else None
        if reply and reply.data == expected and not stray:
            assert self.de is None or len(line.de_edges) == 2, line.de_edges
            self._timings.append((reply.start_us - asked_us, reply))
        else:
            self._wrong.append(f"{request[:6].hex()} got {reply.data.hex() if reply else None}")
        line.clear()

    def fetch(self, message: str) -> "Script":
        """Give the reply to a request in hexadecimal, both without their CRC."""
        seen = yield from self.line.exchange(frame(message))
        self.line.clear()
        assert not seen.reply or seen.reply == frame(seen.reply[:-2]), seen
        return seen.reply[:-2].hex()

    def read(self, count: int, upset: "Callable[[float], None] | None" = None) -> "Script":
        reply = bytes((1, 3, count * 2)) + self.registers[: count * 2]
        yield from self.ask(frame(struct.pack(">BBHH", 1, 3, 0, count)), frame(reply), upset)

    def write(self, count: int, upset: "Callable[[float], None] | None" = None) -> "Script":
        head, data = struct.pack(">BBHH", 1, 16, 0, count), _pattern(count * 2, self._asked)
        self.registers[: count * 2] = data
        yield from self.ask(frame(head + bytes((count * 2,)) + data), frame(head), upset)

    def overhear(self, data: bytes) -> "Script":
        """Put a frame that is not for the slave on the bus, and t3.5 after it."""
        yield self.line.send(data) + self.gap_us - self.bench.now_us

    def summary(self) -> "dict[str, Any]":
        replies = [reply for _, reply in self._timings]
        return {
            "asked": self._asked,
            "wrong": self._wrong,
            "gap_us": self.gap_us,
            "turnaround_us": _span([turnaround for turnaround, _ in self._timings]),
            "de_lead_us": _span([reply.de_lead_us for reply in replies]),
            "de_lag_us": _span([reply.de_lag_us for reply in replies]),
            "longest_gap_us": max([reply.longest_gap_us for reply in replies] + [0]),
            "overruns": self.line.uart.overruns,
            "dropped_callbacks": self.bench.dropped,
            "resets": len(self.bench.resets),
            "console": self.bench.console,
        }


class Slave:
    """Unit 5 on a second line. It answers a read of ten registers after t3.5."""

    _VALUES = _pattern(20, 5)

    def __init__(self, bench: "Bench", uart: int, de: "Any") -> None:
        self._line = bench.connect(uart, baud=19200, de_pin=de)
        self._line.respond(self._answer)
        self._reply = frame(b"\x05\x03\x14" + self._VALUES)
        self._request = frame("05030000000a")
        self._replied_us: float | None = None
        self._gaps: list[float] = []

    def _answer(self, request: bytes) -> "tuple[bytes, float] | None":
        if request != self._request:
            return None
        line = self._line
        if self._replied_us is not None:
            self._gaps.append(line.sent[-8][0] - self._replied_us)
        self._replied_us = line.sent[-1][1] + (3.5 + len(self._reply)) * line.char_us
        return self._reply, 3.5 * line.char_us

    def until_polled(self) -> "Script":
        while not self._gaps:
            yield 1000

    def summary(self, master: Master) -> "Script":
        request = frame("01040000000a")
        yield master.line.send(request) + 60_000 - master.bench.now_us
        copy = bytes(value for _, _, value in master.line.sent)
        return {
            "polls": len(self._gaps),
            "copied": copy == frame(b"\x01\x04\x14" + self._VALUES),
            "gap_us": _span(self._gaps),
            "de_lag_us": _span([request.de_lag_us for request in self._line.frames()[:-1]]),
        }


def plain(master: Master, rounds: int = 25) -> "Script":
    """Short and long frames each way, drifting against the ports' ticks."""
    for index in range(rounds):
        yield index * 137
        yield from master.read(1)
        yield from master.write(123 if index % 8 == 0 else 2)
        yield from master.read(125 if index % 8 == 0 else 3)


def every_length(master: Master) -> "Script":
    """Requests of 10 to 255 bytes and replies of 6 to 251, by writing and reading coils."""
    for size in range(1, 247):
        head, data = struct.pack(">HH", 0, size * 8), _pattern(size, size)
        request = b"\x01\x0f" + head + bytes((size,)) + data
        yield from master.ask(frame(request), frame(request[:6]))
        yield from master.ask(frame(b"\x01\x01" + head), frame(bytes((1, 1, size)) + data))


def shared_bus(master: Master, rounds: int = 24) -> "Script":
    """Before each request, other units' requests and replies with only t3.5 between them."""
    for index in range(rounds):
        for other in range(index % 4 + 1):
            count = (index * 29 + other * 53) % 123 + 1
            head = struct.pack(">BBHH", 2 + other, 16 if index % 2 else 3, 0, count)
            data = bytes((count * 2,)) + _pattern(count * 2, index)
            yield from master.overhear(frame(head + data if index % 2 else head))
            if index % 5:  # or else that unit is dead
                yield from master.overhear(frame(head if index % 2 else head[:2] + data))
        yield from (master.read if index % 3 else master.write)(index % 7 + 1)


def upsets(master: Master, kind: str, length_us: float, moments: int = 60) -> "Script":
    """Begin an upset at each moment, from a request's start to just after its reply.

    The kinds are "stall" (a collection), "flood" (a full callback queue) and "wrap" (of ticks_us).
    """
    bench, character_us = master.bench, master.line.char_us
    first, last = -7 * character_us, master.gap_us + 16 * character_us + 300

    def upset(asked_us: float) -> None:
        if kind == "wrap":
            bench.wrap_ticks_us(asked_us + offset)
        else:
            getattr(bench, kind)(length_us, at_us=asked_us + offset)

    for index in range(moments):
        offset = first + (last - first) * index / moments
        yield from master.read(5, upset)
        yield from master.write(5)
        yield length_us + index * 173 % 10_000


def long_run(master: Master, requests: int) -> "Script":
    """Short reads and writes without pause, for faults that take many requests to show."""
    for index in range(requests):
        yield from (master.read if index % 2 else master.write)(index % 7 + 1)
