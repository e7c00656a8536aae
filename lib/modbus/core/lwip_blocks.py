"""Where MicroPython's lwIP keeps what its `socket` does not tell, on rp2 and stm32.

The layout is private, so `survey` proves it on new sockets before anything else may rely on it.
The blocks are a fixed pool: touching one whose connection has just ended harms nothing.
"""

import socket

from machine import mem8, mem16, mem32

from .platform import const

if False:  # for the type checker
    from typing import Any

# In a socket object: its control block, or 0; and the chain of buffers that it has not read.
BLOCK = const(4)
UNREAD = const(8)
# In a control block, counted from its pointer back to the socket.
STATE = const(4)
PRIORITY = const(5)
RECEIVE_WINDOW = const(24)
SEGMENT_SIZE = const(34)
WIDEST_WINDOW = const(82)
QUEUED_BUFFERS = const(86)
EARLY_DATA = const(104)
LISTENER = const(108)

NORMAL_PRIORITY = const(64)
_MOST_BLOCKS = const(16)


def survey() -> "tuple[int, list[int]]":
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
        blocks = [mem32[id(probe) + BLOCK] for probe in probes]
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
        mem8[block + PRIORITY] == NORMAL_PRIORITY
        and mem16[block + RECEIVE_WINDOW] == mem16[block + 26] > 0  # as announced
        and mem16[block + 32] == 0xFFFF  # no timer runs
        and mem16[block + SEGMENT_SIZE] == 536
        and mem16[block + 56] == 1  # the congestion window
        and mem16[block + 58] == mem16[block + 84] > 0  # its threshold, and the room to send
        and mem16[block + WIDEST_WINDOW] == mem16[block + QUEUED_BUFFERS] == 0
    )


def _listens(probe: "Any", start: int) -> bool:
    """A listener keeps its backlog where a connection keeps its unread buffers."""
    probe.listen(7)
    block = mem32[id(probe) + BLOCK] + start
    return mem8[id(probe) + UNREAD] == 7 and mem8[block + PRIORITY] == NORMAL_PRIORITY
