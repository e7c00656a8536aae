"""Keeps one TCP peer from using up what lwIP shares among all, on rp2 and stm32.

There are 5 control blocks, 8000 bytes for all that is unacknowledged, and 16 buffers for all that
arrives. A write blocks for 10 s when the bytes run out, even on a non-blocking socket.

The blocks' layout is private, so `_survey` proves it on new sockets first. If it is another, all
that is left of this is the timer that ends such a write. The blocks are a fixed pool: touching one
whose connection has just ended harms nothing.
"""

import socket

from machine import Timer, disable_irq, enable_irq, mem8, mem16, mem32

from .platform import const

if False:  # for the type checker
    from typing import Any

    from .types import Data

# In a socket object: its control block, or 0; and the chain of buffers that it has not read.
_BLOCK = const(4)
_UNREAD = const(8)
# In a control block, counted from its pointer back to the socket.
_STATE = const(4)
_PRIORITY = const(5)
_RECEIVE_WINDOW = const(24)
_SEGMENT_SIZE = const(34)
_WIDEST_WINDOW = const(82)
_QUEUED_BUFFERS = const(86)
_EARLY_DATA = const(104)
_LISTENER = const(108)

_NORMAL_PRIORITY = const(64)
_MOST_BLOCKS = const(16)

# A write takes 100 bytes beside its own, so five connections hold 6000 at most.
_MOST_WRITES = const(3)
_LONGEST_WRITE = const(300)
_MOST_UNREAD = const(9)  # buffers: what one peer's whole window takes in full segments
_CHECK_MS = const(20)  # twice within the 50 ms that a blocked write sleeps at a time
_CHECKS_PER_SWEEP = const(5)
# With no block free, lwIP takes the one of lowest priority for a connection of higher.
_EXPENDABLE = const(1)
_YIELDING = const(32)
_SYN_RECEIVED = const(3)
_ESTABLISHED = const(4)

_start = 0  # of the fields in a block; 0 while the layout is unknown
_blocks: "list[int]" = []
_listeners: "dict[Any, int]" = {}  # their blocks
_rooms: "dict[Any, int]" = {}  # by connection: how much its next write is known to have room for
_first_unread: "dict[Any, int]" = {}  # by connection: the buffer, at the last check
_writing: "Any" = None
_checks_while_writing = _checks = 0
_timer: "Any" = None


def prepare() -> None:
    """Call before making a TCP socket."""
    global _start, _blocks, _timer
    if not _timer:
        _start, _blocks = _survey()
        _timer = Timer(-1, mode=Timer.PERIODIC, period=_CHECK_MS, callback=_check)


def adopt_listener(sock: "Any", yielding: bool) -> None:
    if _start:
        block = _listeners[sock] = mem32[id(sock) + _BLOCK]
        if yielding:
            mem8[block + _start + _PRIORITY] = _YIELDING


def adopt(sock: "Any") -> bool:
    """Take charge of a new connection. False if it has ended with nothing to read."""
    if not _start:
        sock.setsockopt(6, socket.TCP_NODELAY, 1)
        return True
    _rooms[sock] = _first_unread[sock] = 0
    unread = id(sock) + _UNREAD
    interrupts = disable_irq()  # lwIP runs in one
    try:
        block = mem32[id(sock) + _BLOCK]
        if not block:  # reset; `setsockopt` would write through the null pointer
            return bool(mem32[unread])
        sock.setsockopt(6, socket.TCP_NODELAY, 1)
        block += _start
        mem8[block + _PRIORITY] = _NORMAL_PRIORITY
        early = mem32[block + _EARLY_DATA]
        if mem8[block + _STATE] != _ESTABLISHED:  # a close before `accept` never reaches the socket
            return bool(early or mem32[unread])
        # Data that came before `accept` is put aside until a 250 ms timer. Do what that would.
        if early and not mem32[unread] and mem32[block + _LISTENER] in _listeners.values():
            mem32[block + _EARLY_DATA] = 0
            mem32[unread] = early
        return True
    finally:
        enable_irq(interrupts)


def write(sock: "Any", data: "Data", size: int) -> int:
    global _writing, _checks_while_writing
    if size > _rooms.get(sock, 0):
        size = min(size, _measure_room(sock))
        if not size:
            return 0
    _writing = sock  # after an error it stays, until `close`
    size = sock.write(data, size)
    _writing = None
    _checks_while_writing = 0
    _measure_room(sock)  # now, so that the next reply does not wait for it
    return size or 0


def _measure_room(sock: "Any") -> int:
    """How much one write may take. Only a write can lessen that."""
    block = mem32[id(sock) + _BLOCK] if _start else 0
    if not block:  # unknown; or the connection is lost, which the write will show
        return _LONGEST_WRITE
    block += _start
    room = _rooms[sock] = 0
    if mem16[block + _QUEUED_BUFFERS] < _MOST_WRITES:
        # lwIP cuts a write into segments of half the widest window that the peer has offered.
        room = mem16[block + _WIDEST_WINDOW] >> 1 or 1
        room = _rooms[sock] = min(room, mem16[block + _SEGMENT_SIZE], _LONGEST_WRITE)
    return room


def delivered(sock: "Any") -> bool:
    block = _start and mem32[id(sock) + _BLOCK]
    return not (block and mem16[block + _start + _QUEUED_BUFFERS])


def close(sock: "Any", discard: bool = False) -> None:
    global _writing, _checks_while_writing
    if sock is _writing:
        _writing, _checks_while_writing = None, 0
    _listeners.pop(sock, None)
    _first_unread.pop(sock, None)
    if _rooms.pop(sock, None) is not None and (block := mem32[id(sock) + _BLOCK]):
        block += _start
        mem8[block + _PRIORITY] = _EXPENDABLE  # or a peer that has vanished keeps it for 10 s
        if discard and mem16[block + _QUEUED_BUFFERS]:
            mem16[block + _RECEIVE_WINDOW] = 0  # as if data were unread, for which lwIP resets
    sock.close()


def shed_unread() -> bool:
    """Before the board goes deaf, drop whoever holds most buffers. True if any holds several."""
    worst, most, total = None, 0, 0
    for sock in _first_unread:
        count, buffer = 0, mem32[id(sock) + _UNREAD]
        while buffer and count <= _MOST_UNREAD:
            count, buffer = count + 1, mem32[buffer]
        if count > 1:  # one is a request that waits its turn
            total += count
            if count > most:
                worst, most = sock, count
    if total > _MOST_UNREAD:
        close(worst, True)  # its owner wakes, and meets an OSError
    return total > 0


def _check(timer: "Any") -> None:
    """A soft callback, which runs during a blocked write too."""
    global _checks, _checks_while_writing
    if _writing:
        _checks_while_writing += 1
        if _checks_while_writing > 1:
            close(_writing, True)
        return
    stuck = False
    for sock in _first_unread:
        buffer = mem32[id(sock) + _UNREAD]
        if buffer and buffer == _first_unread[sock]:
            stuck = True
        _first_unread[sock] = buffer
    if stuck:
        shed_unread()
    _checks = (_checks + 1) % _CHECKS_PER_SWEEP
    if not _checks:
        _give_up_handshakes()


def _give_up_handshakes() -> None:
    """A peer that vanishes while connecting would keep its block for 20 s."""
    for block in _blocks:
        block += _start
        if (
            mem8[block + _STATE] == _SYN_RECEIVED
            and mem32[block + _LISTENER] in _listeners.values()
        ):
            mem8[block + _PRIORITY] = _EXPENDABLE


def _survey() -> "tuple[int, list[int]]":
    """How far into a block that pointer lies, or 0 if the layout is another; and the free blocks.

    Raises OSError if no block is free.
    """
    probes: list[Any] = [socket.socket()]
    try:
        try:
            while len(probes) < _MOST_BLOCKS:
                probes.append(socket.socket())
        except OSError:
            pass
        blocks = [mem32[id(probe) + _BLOCK] for probe in probes]
        if all(0x20000000 <= block < 0x3FFFFF00 and not block & 3 for block in blocks):
            for start in range(4, 96, 4):
                if mem32[blocks[0] + start] == id(probes[0]):
                    if _is_new(blocks[0] + start) and _listens(probes[0], start):
                        return start, blocks
        return 0, []
    finally:
        for probe in probes:
            probe.close()


def _is_new(block: int) -> bool:
    """Whether it holds what lwIP's `tcp_alloc` puts there."""
    return (
        mem8[block + _PRIORITY] == _NORMAL_PRIORITY
        and mem16[block + _RECEIVE_WINDOW] == mem16[block + 26] > 0  # as announced
        and mem16[block + 32] == 0xFFFF  # no timer runs
        and mem16[block + _SEGMENT_SIZE] == 536
        and mem16[block + 56] == 1  # the congestion window
        and mem16[block + 58] == mem16[block + 84] > 0  # its threshold, and the room to send
        and mem16[block + _WIDEST_WINDOW] == mem16[block + _QUEUED_BUFFERS] == 0
    )


def _listens(probe: "Any", start: int) -> bool:
    """A listener keeps its backlog where a connection keeps its unread buffers."""
    probe.listen(7)
    block = mem32[id(probe) + _BLOCK] + start
    return mem8[id(probe) + _UNREAD] == 7 and mem8[block + _PRIORITY] == _NORMAL_PRIORITY
