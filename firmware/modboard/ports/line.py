"""A half-duplex serial line: what the three ports' lines share."""

from machine import Pin

from modbus.core.platform import ticks_us

if False:  # for the type checker
    from typing import Any


class Line:
    """Each port adds `wait`, `send` and `open_uart`. Its interrupt sets the stamp and flag."""

    wait: "Any"
    send: "Any"
    open_uart: "Any"
    flag: "Any"
    uart: "Any"

    def __init__(
        self,
        uart: int,
        *,
        tx: "Any" = None,
        rx: "Any" = None,
        de: "Any" = None,
        baud: int = 19200,
        parity: str = "even",
        data_bits: int = 8,
        stop_bits: int = 1,
        echo: bool = False,
        gap_us: "int | None" = None,
    ) -> None:
        self.de = None if de is None else Pin(de, Pin.OUT, value=0)
        self.echo = echo
        self.sending = self.wake_when_sent = False
        self.last_byte_us = self.stamp_us = ticks_us()
        self.stamped_count = -1  # how many bytes were waiting at the stamp
        self._format = (uart, tx, rx, data_bits, stop_bits, gap_us)
        self.configure(baud, parity)

    def configure(self, baud: int, parity: str) -> None:
        uart, tx, rx, data_bits, stop_bits, gap_us = self._format
        if parity not in ("none", "even", "odd"):
            raise ValueError("parity must be none, even or odd")
        self.speed = (baud, parity)
        bits = 1 + data_bits + (parity != "none") + stop_bits
        self.sixteenths = bits * 16_000_000 // baud  # of a microsecond, for each character
        self.character_us = (self.sixteenths + 15) >> 4
        if gap_us is None:  # t3.5, as the serial line specification has it
            gap_us = 1750 if baud > 19200 else max(bits, 11) * 3_500_000 // baud + 1
        self.gap_us = gap_us
        arguments = (uart, baud, data_bits, None if parity == "none" else int(parity == "odd"))
        # The buffer has room for the echo of the longest ASCII frame, or 25 ms of a fast bus.
        self.open_uart(arguments + (stop_bits,), tx, rx, 1199 if baud > 115200 else 527)

    def readinto(self, buffer: "Any") -> int:
        """Never blocks: the drivers' own read would, for as long as bytes keep coming."""
        uart = self.uart
        count = uart.any()
        if count:
            # The stamp belongs to the last byte only if none has arrived since.
            self.last_byte_us = self.stamp_us if count == self.stamped_count else ticks_us()
            count = uart.readinto(buffer, count) or 0
            self.stamped_count = -1
        return count

    def abort(self) -> None:
        """Leave the bus, whether or not the frame is out."""
        if self.de:
            self.de(0)
        self.sending = False
        if self.wake_when_sent:
            self.wake_when_sent = False
            self.flag.set()

    def close(self) -> None:
        self.abort()
        self.flag.retire()
        self.uart.deinit()
