"""The PC's end of a connection to a board's `update` feature. Its `cipher` has the protocol."""

import json
import secrets
import socket
from collections.abc import Callable
from typing import Any

from modboard.features.update import cipher

from ..addresses import Address
from ..errors import Failure, NoAnswer
from .changes import entry_for
from .survey import Entry

_MOST_FILES = 5000


class WrongKey(Failure):
    pass


class Braked(Failure):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"a wrong key was tried on the board; try again in {seconds} s")
        self.seconds = seconds


class Remote:
    """Raises NoAnswer if the board is lost, and Failure if it refuses."""

    def __init__(self, address: Address, key: str, timeout_seconds: float) -> None:
        self.address = address
        self._silence = (
            f"{address} does not take this PC's updates; check the port, and the allow and deny"
            " lists that the board runs with"
        )
        try:
            self._socket = socket.create_connection(address, timeout_seconds)
        except OSError as error:
            raise NoAnswer(
                f"cannot reach {address}: {error.strerror or error}; the board must already run"
                ' a configuration with "update", so deploy that over USB first'
            ) from None
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._authenticate(key.encode())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()

    def ask(self, action: str, **arguments: object) -> Any:
        return self._exchange(json.dumps({"do": action, **arguments}).encode())

    def entries(self) -> dict[str, Entry]:
        """The files that an update may change."""
        found: dict[str, Entry] = {}
        reply = self.ask("list")
        for _ in range(_MOST_FILES):
            if not reply:
                return found
            path, size, digest = reply
            found[path] = Entry(size, digest)
            reply = self._receive()
        raise Failure(f"the board holds over {_MOST_FILES} files; deploy over USB")

    def put(self, path: str, data: bytes, sent: Callable[[int], None] = lambda _: None) -> None:
        self.ask("put", path=path, size=len(data), digest=entry_for(data).digest)
        for start in range(0, len(data), cipher.LONGEST_RECORD):
            piece = data[start : start + cipher.LONGEST_RECORD]
            self._exchange(piece)
            sent(len(piece))

    def _authenticate(self, key: bytes) -> None:
        if self._read(len(cipher.GREETING)) != cipher.GREETING:
            raise NoAnswer(f"what answers at {self.address} is no board that takes updates")
        challenge, wait = self._read(cipher.RANDOM_SIZE), self._read(1)[0]
        if wait:
            raise Braked(wait)
        own = secrets.token_bytes(cipher.RANDOM_SIZE)
        secret = cipher.extract(challenge + own, key)
        self._write(own + cipher.proof(secret))
        if self._read(1) != cipher.ACCEPTED:
            raise WrongKey(
                "the board has another update key; to change it, put the one that it has now in"
                " MODBOARD_UPDATE_KEY"
            )
        self._outgoing = cipher.Cipher(secret, cipher.TO_BOARD)
        self._incoming = cipher.Cipher(secret, cipher.TO_PC)
        self._silence = f"{self.address} stopped answering; nothing was changed, so deploy again"

    def _exchange(self, data: bytes) -> Any:
        self._write(self._outgoing.seal(data))
        return self._receive()

    def _receive(self) -> Any:
        size = int.from_bytes(self._read(2), "big")
        try:
            reply = json.loads(self._incoming.open(self._read(size + cipher.TAG_SIZE)))
        except ValueError:
            raise NoAnswer(f"a reply from {self.address} was not made with the key") from None
        if isinstance(reply, dict) and "error" in reply:
            raise refusal(reply["error"])
        return reply

    def _write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError:
            raise NoAnswer(self._silence) from None

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            try:
                piece = self._socket.recv(size - len(data))
            except OSError:
                piece = b""
            if not piece:
                raise NoAnswer(self._silence)
            data += piece
        return data


def refusal(cause: str) -> Failure:
    return Failure(f"the board refuses the update: {cause}; nothing was changed")
