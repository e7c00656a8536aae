"""A question for a name's IPv4 address, and the reading of its answer (RFC 1035). No I/O."""

from .platform import const

_HEAD = const(12)
_ADDRESS = b"\0\1"  # the type of record


def question(name: str, number: bytes) -> bytes:
    """`number` is two bytes that the answer repeats. Raises OSError if no name can be so."""
    data = number + b"\1\0\0\1\0\0\0\0\0\0"  # one question, to be followed up by the server
    for label in name.rstrip(".").encode().split(b"."):
        if not 0 < len(label) < 64:
            raise OSError("it is not a valid host name")
        data += bytes((len(label),)) + label
    return data + b"\0" + _ADDRESS + b"\0\1"


def address_in(answer: bytes, asked: bytes) -> "str | None":
    """None if it is no answer to that question. Raises OSError if it says there is no address."""
    if len(answer) < _HEAD or answer[:2] != asked[:2] or not answer[2] & 0x80:
        return None
    at = _HEAD
    try:
        for _ in range(answer[5]):
            at = _after_name(answer, at) + 4
        for _ in range(answer[7]):  # aliases may come first
            at = _after_name(answer, at)
            size = answer[at + 8] << 8 | answer[at + 9]
            if answer[at : at + 2] == _ADDRESS and size == 4:
                return ".".join([str(answer[at + 10 + index]) for index in range(4)])
            at += 10 + size
    except IndexError:
        return None
    raise OSError("the name server knows no such host")


def _after_name(data: bytes, at: int) -> int:
    while 0 < data[at] < 64:
        at += data[at] + 1
    return at + (2 if data[at] else 1)  # it ends with a pointer to another name, or with 0
