"""ASCII framing: a colon, the message and its LRC in hexadecimal, CR LF."""

from binascii import hexlify, unhexlify

from .framer import Framer

if False:  # for the type checker
    from ..core.counters import Counters

_LONGEST = 513


class AsciiFramer(Framer):
    silence_us = 1_000_000  # the specification's longest pause within a frame

    def __init__(self, counters: "Counters") -> None:
        super().__init__(counters, _LONGEST + 64)
        self.message = bytearray(256)
        self.outgoing = bytearray(256)
        self.wire = bytearray(_LONGEST)
        self.delimiter = b"\n"  # of requests; function 8 can change it

    def seal(self, size: int) -> int:
        message = self.outgoing[:size]
        frame = (
            b":" + (hexlify(message) + hexlify(bytes((-sum(message) & 0xFF,)))).upper() + b"\r\n"
        )
        self.wire[: len(frame)] = frame
        return len(frame)

    def next_message(self, quiet_us: int = 0) -> int:
        while self.length:
            text = bytes(memoryview(self.buffer)[: min(self.length, _LONGEST)])
            start = text.find(b":")
            if start:
                self._skip(start if start > 0 else len(text))
                continue
            restart = text.find(b":", 1)
            end = text.find(b"\r" + self.delimiter)
            if end >= 0 and not 0 <= restart < end:
                size = self._decode(text[1:end])
                if size:
                    self.drop(end + 2)
                    return size
                self._discard(text, end + 2)
            elif restart >= 0:
                self._discard(text, restart)
            elif len(text) == _LONGEST:
                self.counters.overruns += 1
                self._skip(_LONGEST)
            elif quiet_us >= self.silence_us:
                self._discard(text, len(text))
            else:
                break
        return 0

    def _decode(self, digits: bytes) -> int:
        try:
            data = unhexlify(digits)
        except ValueError:
            return 0
        # MicroPython's unhexlify skips white space.
        if len(data) < 3 or len(data) * 2 != len(digits) or sum(data) & 0xFF:
            return 0
        self.message[: len(data)] = data
        return len(data) - 1

    def _skip(self, count: int) -> None:
        self.counters.noise_bytes += count
        self.drop(count)

    def _discard(self, text: bytes, count: int) -> None:
        self.counters.checksum_errors += 1
        try:
            self.damaged_unit = unhexlify(text[1:3])[0]
        except (ValueError, IndexError):
            self.damaged_unit = -1
        self._skip(count)
