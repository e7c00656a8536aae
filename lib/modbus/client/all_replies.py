"""Checks for the replies to the functions that only a program sends."""

from .errors import WrongReply
from .replies import DATA_CHECKS, check_with

if False:  # for the type checker
    from .replies import Checks

_ECHOED_DIAGNOSTICS = (0, 1, 3, 10, 20)


def check_reply(request: bytes, reply: bytes, strict: bool = True) -> None:
    """Raise WrongReply unless it is the answer or an exception. `strict` checks its data too."""
    check_with(ALL_CHECKS if strict else None, request, reply)


def word(data: "bytes | bytearray", at: int) -> int:
    return int.from_bytes(data[at : at + 2], "big")


def _expect(field: str, condition: object) -> None:
    if not condition:
        raise WrongReply(field)


def _counted(request: bytes, reply: bytes) -> None:
    _expect("count", len(reply) >= 2 and reply[1] == len(reply) - 2)


def _sized(request: bytes, reply: bytes) -> None:
    _expect("count", len(reply) == (2 if request[0] == 7 else 5))


def _diagnostics(request: bytes, reply: bytes) -> None:
    _expect("function", reply[1:3] == request[1:3])
    if word(request, 1) in _ECHOED_DIAGNOSTICS:
        _expect("value", reply == request)
    elif word(request, 1) <= 18:
        _expect("count", len(reply) == 5)


def _event_log(request: bytes, reply: bytes) -> None:
    _counted(request, reply)
    _expect("count", 6 <= reply[1] <= 70)


def _read_file(request: bytes, reply: bytes) -> None:
    _counted(request, reply)
    at = 2
    for group in range(2, len(request), 7):
        size = word(request, group + 5) * 2
        _expect("count", at + 2 + size <= len(reply) and reply[at] == size + 1)
        _expect("value", reply[at + 1] == 6)
        at += 2 + size
    _expect("count", at == len(reply))


def _write_file(request: bytes, reply: bytes) -> None:
    _expect("count", len(reply) == len(request))
    _expect("address", reply[2:7] == request[2:7])
    _expect("value", reply == request)


def _queue(request: bytes, reply: bytes) -> None:
    count = word(reply, 3)
    _expect("count", count <= 31 and len(reply) == 5 + count * 2 == 3 + word(reply, 1))


def _identification(request: bytes, reply: bytes) -> None:
    _expect("function", reply[1:2] == request[1:2])
    if request[1:2] != b"\x0e":
        return
    _expect("count", len(reply) >= 7)
    at = 7
    for _ in range(reply[6]):
        _expect("count", at + 2 <= len(reply))
        at += 2 + reply[at + 1]
    _expect("count", at == len(reply))
    if request[2:3] == b"\x04":
        _expect("address", reply[6] == 1 and reply[7:8] == request[3:4])


# fmt: off
ALL_CHECKS: "Checks" = {
    7: _sized, 8: _diagnostics, 11: _sized, 12: _event_log, 17: _counted, 20: _read_file,
    21: _write_file, 24: _queue, 43: _identification,
}
# fmt: on
ALL_CHECKS.update(DATA_CHECKS)
