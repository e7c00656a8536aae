"""Drives a framer as a transport would, and checks each message against the bytes it came from."""

from harness import mbap, rtu
from modbus.core.counters import Counters
from modbus.framing.ascii import AsciiFramer
from modbus.framing.mbap import BAD_HEADER, MbapFramer
from modbus.framing.rtu import stream_framer

PAUSE, SILENCE = 3000, 2_000_000
FRAMERS = {
    "rtu server": lambda: stream_framer(Counters(), {0, 1}),
    "rtu client": lambda: stream_framer(Counters()),
    "ascii": lambda: AsciiFramer(Counters()),
    "mbap": lambda: MbapFramer(Counters()),
}


def frame(kind, message):
    if kind == "mbap":
        return mbap(message[1:], message[0], 0)
    if kind == "ascii":
        return b":" + (message + bytes([-sum(message) % 256])).hex().upper().encode() + b"\r\n"
    return rtu(message)


def messages_in(kind, bursts, sizes):
    """`bursts` are (bytes, the quiet time after them), read in pieces of `sizes` in turn."""
    framer, found, reads = FRAMERS[kind](), [], 0
    stream = b"".join(data for data, _ in bursts)

    def collect(quiet_us):
        while (size := framer.next_message(quiet_us)) > 0:
            assert 2 <= size <= 254
            found.append(bytes(framer.message[:size]))
            # Nothing is invented: it came with a good checksum or header.
            evidence = frame(kind, found[-1])[2 if kind == "mbap" else 0 :]
            assert evidence in (stream.upper() if kind == "ascii" else stream)
        return size != BAD_HEADER

    for data, quiet_us in bursts:
        while data:
            space = framer.space()
            count = min(len(space), len(data), sizes[reads % len(sizes)])
            assert count, "the framer has no room, and would never read again"
            space[:count], data = data[:count], data[count:]
            framer.length += count
            reads += 1
            if not collect(0):
                return found + [BAD_HEADER]
        collect(quiet_us)
        assert not (framer.length and quiet_us >= framer.silence_us > 0), "it outlasted a silence"
    return found
