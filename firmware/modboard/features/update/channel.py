"""The board's end of a connection, with a limit on every size and every wait."""

import json
import os
from errno import ECONNRESET, ETIMEDOUT
from hashlib import sha256

from modbus.core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us
from modbus.core.sockets import delivered, read_into, ready, write

from . import cipher

if False:  # for the type checker
    from typing import Any

_PROOF_MS = const(2000)  # only one connection is served at a time
_RECORD_MS = const(30000)
_LINGER_MS = const(1000)
_REST_MS = const(5)
_FIRST_DELAY_MS = const(1000)
_LONGEST_DELAY_MS = const(60000)

_last_challenge = b""


class Brake:
    """After a wrong key no other is looked at for a while, twice as long each time."""

    delay_ms = 0
    _failed_ms = 0

    def seconds_left(self) -> int:
        waited = ticks_diff(ticks_ms(), self._failed_ms)
        return (self.delay_ms - waited + 999) // 1000 if 0 <= waited < self.delay_ms else 0

    def apply(self) -> None:
        self.delay_ms = min(self.delay_ms * 2 or _FIRST_DELAY_MS, _LONGEST_DELAY_MS)
        self._failed_ms = ticks_ms()


class Channel:
    """Raises OSError for a slow or lost peer, and ValueError for a record that is not the PC's."""

    def __init__(self, sock: "Any") -> None:
        self._socket = sock
        self._allow(_PROOF_MS)

    async def authenticate(self, key: bytes, brake: Brake) -> bool:
        challenge, wait = _new_challenge(), brake.seconds_left()
        await self._write(cipher.GREETING + challenge + bytes((wait,)))
        if wait:
            return False
        secret = cipher.extract(challenge + await self._read(cipher.RANDOM_SIZE), key)
        if not cipher.equal(await self._read(cipher.TAG_SIZE), cipher.proof(secret)):
            brake.apply()
            await self._write(cipher.WRONG_KEY)
            return False
        brake.delay_ms = 0
        await self._write(cipher.ACCEPTED)
        self._incoming = cipher.Cipher(secret, cipher.TO_BOARD)
        self._outgoing = cipher.Cipher(secret, cipher.TO_PC)
        return True

    async def receive(self) -> bytes:
        self._allow(_RECORD_MS)
        size = int.from_bytes(await self._read(2), "big")
        if size > cipher.LONGEST_RECORD:
            raise ValueError("a record is too long")
        data = self._incoming.open(await self._read(size + cipher.TAG_SIZE))
        await sleep_ms(0)
        return data

    async def send(self, message: object) -> None:
        self._allow(_RECORD_MS)
        await self._write(self._outgoing.seal(json.dumps(message).encode()))

    async def finish(self) -> None:
        """Closing discards what the peer has yet to acknowledge."""
        self._allow(_LINGER_MS)
        while not delivered(self._socket):
            await self._rest()

    def _allow(self, duration_ms: int) -> None:
        self._deadline = ticks_add(ticks_ms(), duration_ms)

    def _remaining_ms(self) -> int:
        remaining = ticks_diff(self._deadline, ticks_ms())
        if remaining <= 0:
            raise OSError(ETIMEDOUT)
        return remaining

    def _rest(self) -> "Any":
        return sleep_ms(min(_REST_MS, self._remaining_ms()))

    async def _read(self, size: int) -> bytes:
        data = bytearray(size)
        rest = memoryview(data)
        while len(rest):
            await ready(self._socket, False, self._remaining_ms())
            count = read_into(self._socket, rest)
            if count == 0:
                raise OSError(ECONNRESET)
            rest = rest[count or 0 :]
        return bytes(data)

    async def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while len(rest):
            sent = write(self._socket, rest, len(rest))
            rest = rest[sent:]
            await (sleep_ms(0) if sent else self._rest())


def _new_challenge() -> bytes:
    """An RP2040 has no true source of random numbers, so this does not rest on them alone."""
    global _last_challenge
    seed = _last_challenge + os.urandom(cipher.RANDOM_SIZE) + str(ticks_us()).encode()
    _last_challenge = sha256(seed).digest()[: cipher.RANDOM_SIZE]
    return _last_challenge
