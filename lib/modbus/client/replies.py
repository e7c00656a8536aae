"""Whether a reply answers its request. Both are PDUs, and may hold any bytes.

These are the functions that a poll table sends. `all_replies` has the rest.
"""

from .errors import WrongReply

if False:  # for the type checker
    from collections.abc import Callable

    Checks = dict[int, Callable[[bytes, bytes], None]]


def check_with(checks: "Checks | None", request: bytes, reply: bytes) -> None:
    """Raise WrongReply unless it is the answer or an exception. `checks` judge its data too."""
    function = request[0]
    if not reply or reply[0] & 0x7F != function & 0x7F:
        raise WrongReply("function")
    if reply[0] & 0x80:
        if len(reply) != 2 or not reply[1]:
            raise WrongReply("value" if len(reply) == 2 else "count")
    elif checks and function in checks:
        checks[function](request, reply)


def _read(request: bytes, reply: bytes) -> None:
    count = request[3] << 8 | request[4] if len(request) > 4 else -1
    size = (count + 7) >> 3 if request[0] <= 2 else count * 2
    if len(reply) != size + 2 or size < 0 or reply[1] != size:
        raise WrongReply("count")


def _write(request: bytes, reply: bytes) -> None:
    function = request[0]
    size = len(reply)
    if size != (7 if function == 22 else 5):
        raise WrongReply("count")
    if not request.startswith(reply):
        if reply[1:3] != request[1:3]:
            raise WrongReply("address")
        # Vendors give a coil's other values meanings.
        if function != 5 or request[3:5] in (b"\0\0", b"\xff\0"):
            raise WrongReply("count" if function in (15, 16) else "value")


# fmt: off
DATA_CHECKS: "Checks" = {
    1: _read, 2: _read, 3: _read, 4: _read, 5: _write, 6: _write, 15: _write, 16: _write,
    22: _write, 23: _read,
}
# fmt: on
