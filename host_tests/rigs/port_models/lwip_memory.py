"""lwIP's control blocks, as `machine.mem8`, `mem16` and `mem32` show them on rp2 and stm32.

The places are those of MicroPython v1.26 to v1.28. A field that is not listed reads as 0.
"""

from .cpu import cpu
from .lwip import CLOSED, LISTEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .lwip import Block, Stack

_BLOCKS, _LISTENERS, _BUFFERS, _END = 0x20008000, 0x20009000, 0x21000000, 0x22000000
_STRIDE = 256
_REGISTERS = 4  # the top four bits of a peripheral's address
_SOCKET_BLOCK, _SOCKET_UNREAD = 4, 8
_OWNER = {"rp2": 56, "stm32": 16}  # the addresses before it are longer with IPv6
# By offset from the owner, and size.
_FIELDS = {
    (4, 1): "state",
    (5, 1): "priority",
    (6, 2): "port",
    (8, 2): "peer_port",
    (24, 2): "window",
    (26, 2): "_announced",
    (80, 2): "peer_window",
    (82, 2): "widest_peer_window",
    (84, 2): "send_room",
    (86, 2): "queued_buffers",
}


class LwipMemory:
    """A peripheral's address goes to `rest`. Unless `known`, the blocks read as zeros."""

    def __init__(self, wire: "Any", size: int, rest: "Any", known: bool) -> None:
        self._wire, self._size, self._rest, self._known = wire, size, rest, known
        self._moving = b""
        self._next_buffers: dict[int, int] = {}

    def __getitem__(self, address: int) -> int:
        if address >> 28 == _REGISTERS:
            return self._rest[address]
        stack = self._wire.stack()
        cpu.work(cpu.costs_us["call"] * 1000)
        if _BUFFERS <= address < _END:  # a buffer's first word leads to the next
            return self._next_buffers.get(address, 0)
        for sock in stack.sockets:
            if address == id(sock) + _SOCKET_BLOCK:
                return _address(stack, sock._block)
            if address == id(sock) + _SOCKET_UNREAD and sock._block in stack.listeners:
                return sock._block.backlog
            if address == id(sock) + _SOCKET_UNREAD:
                return self._chain(sock)
        block, field = self._find(stack, address)
        if not (block and self._known):
            return 0
        if field in _FIELDS:
            return getattr(block, _FIELDS[field])
        return {
            (0, 4): id(block.owner) if block.owner else 0,
            (32, 2): 0xFFFF,
            (34, 2): 536 if block.state == CLOSED else stack.limits.segment_size,
            (56, 2): 1,
            (58, 2): stack.limits.window,
            (104, 4): _BUFFERS + 4 if block.refused else 0,
            (108, 4): _address(stack, block.listener),
        }.get(field, 0)

    def __setitem__(self, address: int, value: int) -> None:
        if address >> 28 == _REGISTERS:
            self._rest[address] = value
            return
        stack = self._wire.stack()
        cpu.work(cpu.costs_us["call"] * 1000)
        for sock in stack.sockets:
            if address == id(sock) + _SOCKET_UNREAD and self._moving and not sock._unread:
                sock._unread, self._moving = [self._moving], b""
                return
        block, field = self._find(stack, address)
        if block and self._known and field in ((5, 1), (24, 2)):
            setattr(block, _FIELDS[field], value)
        elif block and self._known and field == (104, 4) and not value and cpu.masked:
            self._moving, block.refused = block.refused, b""
        else:
            cpu.errors.append(f"lwIP's memory was damaged at {address:#x}")

    def _chain(self, sock: "Any") -> int:
        first = _BUFFERS + 4 * (1 + sock._buffers_read % 65536)
        self._next_buffers = {
            first + 4 * n: first + 4 * n + 4 for n in range(len(sock._unread) - 1)
        }
        return first if sock._unread else 0

    def _find(self, stack: "Stack", address: int) -> "tuple[Block | None, tuple[int, int]]":
        field = (address % _STRIDE - _OWNER[cpu.board.port], self._size)
        for block in stack.used_blocks + stack.listeners:
            if _address(stack, block) == address - address % _STRIDE:
                return block, field
        return None, field


def _address(stack: "Stack", block: "Block | None") -> int:
    if block and block.state == LISTEN:
        return _LISTENERS + block.port % 4093 * _STRIDE
    return _BLOCKS + stack.blocks.index(block) * _STRIDE if block else 0
