"""What the board and the PC share of an update's protocol. It has no I/O.

    board  GREETING, a challenge of 16 bytes, and the seconds to wait (a byte; if not 0, it closes)
    PC     16 random bytes, and the proof
    board  ACCEPTED, or WRONG_KEY
    both   records: a length of two bytes, that much encrypted data, and a tag

All of it is HMAC-SHA256 (RFC 2104), and HKDF over that (RFC 5869):

    secret  = HKDF-Extract(challenge + random bytes, key)
    proof   = HKDF-Expand(secret, "proof", 32)
    secrecy + integrity = HKDF-Expand(secret, direction, 64)
    encrypted data      = data XOR HKDF-Expand(secrecy, number, length)
    tag                 = HMAC(integrity, number + encrypted data)

Records are numbered from 1 in each direction, in four bytes. Numbers are big-endian. The data is
encrypted because config.json is among it, and that holds the key.
"""

from hashlib import sha256

GREETING = b"modboard update 1\n"
ACCEPTED, WRONG_KEY = b"+", b"-"
RANDOM_SIZE = 16
TAG_SIZE = 32
LONGEST_RECORD = 512
TO_BOARD, TO_PC = b"to the board", b"to the PC"


class Hmac:
    """HMAC-SHA256 with one key. MicroPython has no `hmac`."""

    def __init__(self, key: bytes) -> None:
        if len(key) > 64:
            key = sha256(key).digest()
        key += bytes(64 - len(key))
        self._inner = _xor(key, b"\x36" * 64)
        self._outer = _xor(key, b"\x5c" * 64)

    def __call__(self, message: bytes) -> bytes:
        return sha256(self._outer + sha256(self._inner + message).digest()).digest()


def extract(salt: bytes, key: bytes) -> Hmac:
    return Hmac(Hmac(salt)(key))


def expand(secret: Hmac, purpose: bytes, size: int) -> bytes:
    blocks = [b""]
    for number in range(1, (size + 31) // 32 + 1):
        blocks.append(secret(blocks[-1] + purpose + bytes((number,))))
    return b"".join(blocks)[:size]


def proof(secret: Hmac) -> bytes:
    return expand(secret, b"proof", TAG_SIZE)


def equal(first: bytes, second: bytes) -> bool:
    """The time that this takes does not tell how much was right."""
    difference = len(first) ^ len(second)
    for one, other in zip(first, second):
        difference |= one ^ other
    return not difference


class Cipher:
    """One direction of one connection. A record counts only there, and only in its turn."""

    def __init__(self, secret: Hmac, direction: bytes) -> None:
        keys = expand(secret, direction, 64)
        self._secrecy, self._integrity = Hmac(keys[:32]), Hmac(keys[32:])
        self._count = 0

    def seal(self, data: bytes) -> bytes:
        number = self._next_number()
        data = _xor(data, expand(self._secrecy, number, len(data)))
        return len(data).to_bytes(2, "big") + data + self._integrity(number + data)

    def open(self, record: bytes) -> bytes:
        """Takes what follows the length. Raises ValueError if the other end did not write it."""
        number, data = self._next_number(), record[:-TAG_SIZE]
        if not equal(record[-TAG_SIZE:], self._integrity(number + data)):
            raise ValueError("a record was changed on its way")
        return _xor(data, expand(self._secrecy, number, len(data)))

    def _next_number(self) -> bytes:
        self._count += 1
        return self._count.to_bytes(4, "big")


def _xor(first: bytes, second: bytes) -> bytes:
    """As two long numbers, which on a board is eight times as fast as a loop."""
    total = int.from_bytes(first, "big") ^ int.from_bytes(second, "big")
    return total.to_bytes(len(first), "big")
