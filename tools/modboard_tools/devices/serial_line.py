"""A pyserial port as a line for the library."""

import asyncio
import contextlib
import os
import re
import threading
import time
from dataclasses import dataclass
from typing import Any

import serial

from modbus.core.cpython import ticks_diff, ticks_us

from ..errors import BadUsage, Failure, NoAnswer
from ..serial_ports import why_not_open

_POLL_SECONDS = 0.05
_MOST_BUFFERED = 65536
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")


@dataclass(frozen=True)
class LineSettings:
    baud: int = 19200
    parity: str = "even"
    data_bits: int = 8
    stop_bits: int = 1
    echo: bool = False

    def __str__(self) -> str:
        return f"{self.baud} {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


class SerialLine:
    """A thread reads, since neither Windows' ports nor pyserial's URLs can be selected on."""

    sending = False  # the operating system takes the whole frame at once

    def __init__(self, device: str, settings: LineSettings) -> None:
        bits = 1 + settings.data_bits + (settings.parity != "none") + settings.stop_bits
        self.character_us = -(-bits * 1_000_000 // settings.baud)
        self.gap_us = 1750 if settings.baud > 19200 else self.character_us * 7 // 2
        self.echo = settings.echo
        self.last_byte_us = ticks_us()
        self._device = device
        self._port = _open(device, settings)
        self._received = bytearray()
        self._arrived = asyncio.Event()
        self._lost = self._closing = False
        self._loop = asyncio.get_running_loop()
        self._thread = threading.Thread(target=self._read_port, daemon=True)
        self._thread.start()

    def readinto(self, buffer: bytearray | memoryview) -> int:
        if self._lost and not self._received:
            raise self._gone()
        count = min(len(buffer), len(self._received))
        buffer[:count] = self._received[:count]
        del self._received[:count]
        return count

    def send(self, buffer: bytearray, size: int, gap_us: int) -> None:
        quiet_us = ticks_diff(ticks_us(), self.last_byte_us)
        if 0 <= quiet_us < gap_us:
            time.sleep((gap_us - quiet_us) / 1e6)
        try:
            self._port.write(buffer[:size])
        except OSError:
            raise self._gone() from None

    async def wait(self, timeout_us: int = 0) -> None:
        self._arrived.clear()
        if self._received or self._lost:
            await asyncio.sleep(0)
            return
        timer = timeout_us and self._loop.call_later(timeout_us / 1e6, self._arrived.set)
        await self._arrived.wait()
        if timer:
            timer.cancel()

    def abort(self) -> None:
        """There is no driver to release: a USB adapter does that itself."""

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        with contextlib.suppress(OSError):
            self._port.close()

    def _gone(self) -> Failure:
        return NoAnswer(f"{self._device} has gone; check that it is still plugged in")

    def _read_port(self) -> None:
        while not self._closing:
            data = b""
            try:
                data = self._port.read(1)
                # socket:// says only whether any bytes wait, and not how many.
                while data and len(data) < 4096 and (waiting := self._port.in_waiting):
                    data += self._port.read(waiting)
            except OSError:
                self._loop.call_soon_threadsafe(self._take, data, True)
                return
            if data:
                self._loop.call_soon_threadsafe(self._take, data, False)

    def _take(self, data: bytes, lost: bool) -> None:
        self._received += data
        del self._received[:-_MOST_BUFFERED]
        self.last_byte_us = ticks_us()
        self._lost = lost
        self._arrived.set()


def _open(device: str, settings: LineSettings) -> Any:
    # A pseudo-terminal carries whole bytes, and may refuse to be told otherwise.
    plain = _PSEUDO_TERMINAL.fullmatch(os.path.realpath(device))
    try:
        return serial.serial_for_url(
            device,
            baudrate=settings.baud,
            parity="N" if plain else settings.parity[0].upper(),
            bytesize=8 if plain else settings.data_bits,
            stopbits=settings.stop_bits,
            timeout=_POLL_SECONDS,
            write_timeout=None if device.startswith("rfc2217:") else 5,
            exclusive=True,
        )
    except OSError:
        raise NoAnswer(f"cannot open {device}; {why_not_open(device)}") from None
    except Exception as error:  # ValueError, or termios's own
        if str(error).startswith("invalid URL"):
            raise BadUsage(
                f"{device} is no kind of device; use a serial port, tcp://, udp://,"
                " rtu-over-tcp:// or socket://"
            ) from None
        raise Failure(
            f"{device} cannot be opened at {settings} ({error}); check it, --baud and --parity"
        ) from None
