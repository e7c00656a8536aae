"""A UART whose wire is a socket to the PC side. A frame arrives there when its last bit would."""

import asyncio

import sim_pc

from modbus.core.platform import sleep_ms, ticks_add, ticks_diff, ticks_us
from modbus.core.sockets import read_into, ready, write

if False:  # for the type checker
    from typing import Any

_wires: "dict[int, _Wire]" = {}


class _Wire:
    """It outlasts each `UART(...)` on it, as the hardware does."""

    def __init__(self, number: int) -> None:
        self.socket = sim_pc.open_channel(number)
        self.received = b""
        self.on_receive: Any = None
        self._task = asyncio.create_task(self._receive())

    async def _receive(self) -> None:
        buffer = bytearray(256)
        while True:
            # The PC sends faster than any wire, so make it wait rather than overrun.
            while len(self.received) >= len(buffer):
                await sleep_ms(1)
            await ready(self.socket)
            try:
                count = read_into(self.socket, buffer)
            except OSError:
                return
            if count == 0:
                return
            if count:
                self.received += bytes(buffer[:count])
                if self.on_receive:
                    self.on_receive()


class UART:
    IRQ_RX, IRQ_RXIDLE = 1, 2

    def __init__(
        self,
        number: int,
        baudrate: int = 9600,
        bits: int = 8,
        parity: "int | None" = None,
        stop: int = 1,
        **options: "Any",
    ) -> None:
        sim_pc.listen()
        if number not in _wires:
            _wires[number] = _Wire(number)
        self._wire = _wires[number]
        self._character_us = (1 + bits + (parity is not None) + stop) * 1_000_000 // baudrate
        self._sending = b""
        self._done_us = 0
        self._sender: Any = None
        letter = "N" if parity is None else "EO"[parity]
        sim_pc.report({"uart": number, "format": [baudrate, bits, letter, stop]})

    def irq(self, handler: "Any", trigger: int, hard: bool = False) -> None:
        self._wire.on_receive = lambda: handler(self)

    def deinit(self) -> None:
        self._wire.on_receive = None

    def any(self) -> int:
        return len(self._wire.received)

    def readinto(self, buffer: "Any", count: int = 1 << 20) -> "int | None":
        wire = self._wire
        count = min(count, len(buffer), len(wire.received))
        buffer[:count] = wire.received[:count]
        wire.received = wire.received[count:]
        return count or None

    def write(self, data: "Any", *span: int) -> int:
        start = span[0] if len(span) == 2 else 0
        data = bytes(data[start : start + span[-1]] if span else data)
        if not self._sending:
            self._done_us = ticks_us()
            self._sender = asyncio.create_task(self._deliver_when_done())
        self._sending += data
        self._done_us = ticks_add(self._done_us, len(data) * self._character_us)
        while sim_pc.setup["port"] == "stm32" and not self.txdone():
            pass
        return len(data)

    def txdone(self) -> bool:
        if self._sending and ticks_diff(ticks_us(), self._done_us) >= 0:
            try:
                write(self._wire.socket, self._sending, len(self._sending))
            except OSError:
                pass
            self._sending = b""
        return not self._sending

    async def _deliver_when_done(self) -> None:
        while not self.txdone():
            await sleep_ms(ticks_diff(self._done_us, ticks_us()) // 1000 + 1)
