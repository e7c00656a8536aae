"""Listens to a serial bus, and never sends."""

from collections.abc import AsyncIterator

from modbus.core.counters import Counters
from modbus.framing.link import Link

from .decoding import Conversation, Message
from .serial_line import SerialLine

_SILENCE_MS = 50  # longer than a USB adapter holds bytes back


async def overhear(line: SerialLine, ascii: bool) -> AsyncIterator[Message | int]:
    """Each message; or, for bytes that made none, how many there were."""
    counters = Counters()
    # Serving no unit, the framer takes requests and replies alike.
    link = Link(line, ascii, _SILENCE_MS, counters, ())
    link.flush()
    counters.clear()
    conversation = Conversation()
    while True:
        size = link.receive()
        message = bytes(link.framer.message[:size])
        if counters.noise_bytes:
            yield counters.noise_bytes
            counters.clear()
        if size:
            yield conversation.hear(message)
        else:
            await link.wait()
