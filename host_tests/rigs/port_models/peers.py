"""The other machine on the board's network, with UDP and a plain TCP, for both rigs.

It runs in simulated time and opens no socket of the PC.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

HOST_ADDRESS, BOARD_ADDRESS = "192.0.2.1", "192.0.2.7"
FIN, SYN, RST, ACK = 1, 2, 4, 16
_LARGEST_SEGMENT = 800  # what lwIP asks for
_RESEND_NS = 250_000_000


class Segment:
    """`port` is the host's and `board_port` the board's, whichever way it travels."""

    def __init__(
        self,
        port: int,
        board_port: int,
        flags: int,
        sequence: int,
        ack: int,
        window: int = 0,
        data: bytes = b"",
    ) -> None:
        self.port, self.board_port, self.flags = port, board_port, flags
        self.sequence, self.ack, self.window, self.data = sequence, ack, window, data

    @property
    def end(self) -> int:
        return self.sequence + len(self.data) + bool(self.flags & (SYN | FIN))

    def refusal(self) -> "Segment":
        return Segment(self.port, self.board_port, RST | ACK, self.ack, self.end)


class Stream:
    """One TCP connection. `state` is opening, open, closed (by the board's FIN) or reset."""

    def __init__(self, host: "Host", port: int, board_port: int) -> None:
        self.received = bytearray()
        self.received_us = 0.0
        self.state = "opening"
        self.window = 1 << 30  # how much it takes in all: lower it for a program that does not read
        self.vanished = False  # true plays a machine that lost its power
        self.ack_delay_us = 0  # how long a lone segment goes unacknowledged, as on a PC
        self.on_data: Callable[[Stream], None] = lambda stream: None
        self._host, self._port, self._board_port = host, port, board_port
        self._acked, self._expected = 1000, 0
        self._unacked, self._in_flight, self._room = b"", 0, 0
        self._closing = self._ack_owed = False
        self._resend = host.clock.create_alarm(self._on_silence)
        self._late_ack = host.clock.create_alarm(self._acknowledge)

    def send(self, data: bytes) -> None:
        self._unacked += data
        self._push()

    def resume(self) -> None:
        """Read again, and tell the board so."""
        self.window = 1 << 30
        self._acknowledge()

    def close(self) -> None:
        self._closing = True
        self._push()

    def abort(self) -> None:
        self._emit(RST | ACK, self._in_flight)
        self.state = "reset"

    def _acknowledge(self) -> None:
        self._emit(ACK, self._in_flight)

    def _emit(self, flags: int, offset: int = 0, data: bytes = b"") -> None:
        if self.vanished or self.state == "reset":
            return
        self._ack_owed = False
        self._late_ack.cancel()
        window = min(max(0, self.window - len(self.received)), 65535)
        sequence = self._acked + offset
        self._host.wire.send_segment(
            Segment(self._port, self._board_port, flags, sequence, self._expected, window, data)
        )
        if data or flags & (SYN | FIN):
            self._resend.schedule(_RESEND_NS)

    def _push(self) -> None:
        if self.state == "opening":
            return
        while self._in_flight < min(len(self._unacked), self._room):
            start = self._in_flight
            data = self._unacked[start : min(start + _LARGEST_SEGMENT, self._room)]
            self._emit(ACK, start, data)
            self._in_flight += len(data)
        if self._closing and self._in_flight == len(self._unacked):
            self._emit(FIN | ACK, self._in_flight)
            self._in_flight += 1

    def _on_silence(self) -> None:
        if self.state == "opening":
            self._emit(SYN | ACK if self._expected else SYN)
        elif self._in_flight:
            self._in_flight = 0
            self._push()

    def _take(self, segment: Segment) -> None:
        flags, data = segment.flags, segment.data
        if self.vanished:
            return
        if flags & RST:
            self.state = "reset"
            return
        if self.state == "reset":
            return self._host.wire.send_segment(segment.refusal())
        if flags & SYN and self.state == "opening":
            self._expected = segment.end
            if not flags & ACK:
                return self._emit(SYN | ACK)
        if self.state == "opening":
            self.state, self._acked = "open", segment.ack
        elif (count := segment.ack - self._acked) > 0:
            self._closing = self._closing and count <= len(self._unacked)
            self._unacked = self._unacked[count:]
            self._acked, self._in_flight = segment.ack, max(0, self._in_flight - count)
        self._room = segment.window
        fits = segment.sequence == self._expected and len(self.received) + len(data) <= self.window
        if fits:
            self.received += data
            self._expected = segment.end
            self.state = "closed" if flags & FIN else self.state
        if data and fits and self.ack_delay_us and not self._ack_owed:
            self._ack_owed = True
            self._late_ack.schedule(self.ack_delay_us * 1000)
        elif data or flags & (FIN | SYN):
            self._acknowledge()
        if fits and data:
            self.received_us = self._host.clock.nanos / 1e3
            self.on_data(self)
        self._push()


class Host:
    """`wire` carries what it sends: it has `send_segment` and `send_datagram`."""

    def __init__(self, clock: "Any", wire: "Any") -> None:
        self.clock, self.wire = clock, wire
        self.delay_us = 50  # on the way to the board
        self.dhcp = True
        self.datagrams: list[tuple[int, bytes]] = []  # (the port they went to, data)
        self.listeners: dict[int, Callable[[Stream], None]] = {}  # any other port refuses
        self.responders: dict[int, Callable[[bytes, int], None]] = {}  # get data, the board's port
        self.silent_ports: set[int] = set()  # nothing that is sent to these arrives
        self._streams: dict[tuple[int, int], Stream] = {}
        self._next_port = 40000

    def connect(self, port: int, window: int = 1 << 30) -> Stream:
        self._next_port += 1
        stream = self._streams[self._next_port, port] = Stream(self, self._next_port, port)
        stream.window = window
        stream._emit(SYN)
        return stream

    def send_udp(self, port: int, data: bytes, source: int = 40000) -> None:
        self.wire.send_datagram(source, port, data)

    def take_datagram(self, port: int, board_port: int, data: bytes) -> None:
        if port not in self.silent_ports:
            self.datagrams.append((port, data))
            if port in self.responders:
                self.responders[port](data, board_port)

    def take_segment(self, segment: Segment) -> None:
        port = segment.port
        ports = (port, segment.board_port)
        if port in self.silent_ports:
            return
        stream = self._streams.get(ports)
        if segment.flags == SYN and not (stream and stream.state == "opening"):
            stream = None
            if port in self.listeners:
                stream = self._streams[ports] = Stream(self, *ports)
                self.listeners[port](stream)
        if stream:
            stream._take(segment)
        elif not segment.flags & RST:
            self.wire.send_segment(segment.refusal())
