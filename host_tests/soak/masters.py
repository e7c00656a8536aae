"""A master for each transport. `exchange` checks the replies; `disturb` must change no value."""

import contextlib
import os
import select
import socket
import struct
import time
from random import Random

from harness import mbap, rtu

PATIENCE_S = 30
Pairs = list[tuple[bytes, bytes]]  # each request's PDU, and its right reply


class WrongAnswer(Exception):
    pass


def compare(request: bytes, expected: bytes, received: bytes) -> None:
    if received != expected:
        raise WrongAnswer(f"{request.hex()} got {received.hex()} for {expected.hex()}")


def a_write(random: Random) -> bytes:
    """Were a spoilt copy of this obeyed, a later read would differ from the reference."""
    return b"\x06\0" + random.randbytes(3)


class TcpMaster:
    def __init__(self, port: int, random: Random) -> None:
        self._port = port
        self._random = random
        self._socket: socket.socket | None = None
        self.connections = 0

    def exchange(self, pairs: Pairs) -> None:
        """All at once, and now and then split at a random byte."""
        first = self._random.randrange(60000)
        sent = b"".join(mbap(pair[0], 1, first + n) for n, pair in enumerate(pairs))
        expected = b"".join(mbap(pair[1], 1, first + n) for n, pair in enumerate(pairs))
        cut = self._random.randrange(len(sent)) if self._random.random() < 0.2 else 0
        self.send(sent[:cut])
        self.send(sent[cut:])
        compare(sent, expected, self.receive(len(expected)))

    def disturb(self) -> None:
        """Leave within a request, after a bad header, or with replies unread."""
        request = mbap(a_write(self._random))
        half, bad = request[: self._random.randrange(12)], b"\0\1\xff" + self._random.randbytes(20)
        self.send(self._random.choice((half, bad, mbap("03 0000 007d") * 5)))
        self.close(abruptly=self._random.random() < 0.5)

    def send(self, data: bytes) -> None:
        if not self._socket:
            self._socket = socket.create_connection(("127.0.0.1", self._port), PATIENCE_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.connections += 1
        self._socket.sendall(data)

    def receive(self, size: int) -> bytes:
        assert self._socket
        data = b""
        with contextlib.suppress(TimeoutError):
            while len(data) < size and (more := self._socket.recv(4096)):
                data += more
        return data

    def close(self, abruptly: bool = False) -> None:
        if self._socket:
            self._socket.setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", abruptly, 0)
            )
            self._socket.close()
            self._socket = None


class UdpMaster:
    def __init__(self, port: int, random: Random) -> None:
        self._random = random
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.settimeout(PATIENCE_S)
        self._socket.connect(("127.0.0.1", port))

    def exchange(self, pairs: Pairs) -> None:
        for number, (request, _) in enumerate(pairs):
            self._socket.send(mbap(request, 1, number))
        for number, (request, reply) in enumerate(pairs):
            compare(request, mbap(reply, 1, number), self._socket.recv(4096))

    def disturb(self) -> None:
        short = mbap(a_write(self._random))[:-1]
        self._socket.send(self._random.choice((short, b"\0\1\xff" + self._random.randbytes(300))))

    def close(self) -> None:
        self._socket.close()


class SerialMaster:
    def __init__(self, line: int, random: Random) -> None:
        self._random = random
        self._line = line

    def exchange(self, pairs: Pairs) -> None:
        for request, reply in pairs:
            os.write(self._line, rtu(b"\1" + request))
            expected = rtu(b"\1" + reply)
            compare(request, expected, self._read_until(expected, PATIENCE_S))

    def disturb(self) -> None:
        random = self._random
        frame, stranger = rtu(b"\1" + a_write(random)), rtu(b"\2" + a_write(random))
        flipped = bytearray(frame)
        flipped[random.randrange(8)] ^= 1 << random.randrange(8)
        noise = (bytes(flipped), frame[:5], stranger * 2, random.randbytes(random.randint(1, 300)))
        os.write(self._line, random.choice(noise))
        # A request that runs into the noise may be lost, as on a wire: echo until in step again.
        echoes = []
        for attempt in range(1, 30):
            time.sleep(0.003 * attempt)
            echoes.append(rtu(b"\1\x08\0\0" + random.randbytes(2)))
            os.write(self._line, echoes[-1])
            received = self._read_until(echoes[-1], 0.1 * attempt)
            if any(received[at : at + 8] not in echoes for at in range(0, len(received), 8)):
                raise WrongAnswer(f"noise was answered with {received.hex()}")
            if received.endswith(echoes[-1]):
                return
        raise WrongAnswer("the line never got back in step")

    def _read_until(self, ending: bytes, timeout: float) -> bytes:
        data = b""
        while not data.endswith(ending) and select.select([self._line], [], [], timeout)[0]:
            more = os.read(self._line, 4096)
            if not more:
                raise ConnectionError("the serial line has gone")
            data += more
        return data
