"""lwIP's TCP and UDP as MicroPython builds them, with the pools that all connections share."""

from .clock import clock
from .cpu import MILLISECOND, cpu
from .peers import ACK, FIN, RST, SYN, Segment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# lwIP's numbers for a connection's states. TIME_WAIT is left out: its block is reused at need.
CLOSED, LISTEN, SYN_SENT, SYN_RECEIVED, ESTABLISHED, FIN_WAIT = range(6)
CLOSE_WAIT, LAST_ACK = 7, 9
ECONNABORTED, ECONNRESET = 103, 104
NORMAL_PRIORITY = 64
_TICK_NS = 250 * MILLISECOND
_CLOSE_TICKS, _HANDSHAKE_TICKS, _RESEND_TICKS, _SYN_TICKS = 40, 80, 6, 12
_MOST_RESENDS, _MOST_SYNS = 12, 6
_BUFFER_HEAD = 24  # what the heap and a buffer keep for themselves
_POOL_BUFFER = 876
_PLENTY = 1 << 30


class Limits:
    def __init__(self, port: str) -> None:
        small = port != "esp32"  # which takes its buffers from the heap
        self.blocks = 5 if small else 16
        self.memory = 7800 if small else _PLENTY  # of 8000: mDNS keeps the rest
        self.segments = 32 if small else _PLENTY
        self.pool = 16 if small else _PLENTY
        self.segment_size = 800 if small else 1440
        self.window = 6400 if small else 5760
        self.headers = 76 if port == "rp2" else 56  # rp2 leaves room for IPv6
        self.datagrams = 4 if small else 6
        self.reclaimed_states = (LAST_ACK,) if small else (LAST_ACK, FIN_WAIT)


class _Outgoing:
    """A segment that is not yet acknowledged."""

    def __init__(self, sequence: int, flags: int, data: bytes, memory: int) -> None:
        self.sequence, self.flags, self.data, self.memory = sequence, flags, data, memory
        self.buffers = 1
        self.sent = False

    @property
    def end(self) -> int:
        return self.sequence + len(self.data) + bool(self.flags)


class Block:
    """A control block. `owner` is its socket, from `accept` to `close`."""

    def __init__(self, stack: "Stack", priority: int) -> None:
        self.stack, self.priority = stack, priority
        self.state = CLOSED
        self.owner: Any = None
        self.listener: Block | None = None
        self.port = self.peer_port = 0
        self.backlog = 0
        self.unaccepted: list[Block] = []
        self.queue: list[_Outgoing] = []
        self.refused = b""  # what came before `accept`
        self.window = stack.limits.window
        self.peer_window = self.widest_peer_window = 0
        self.no_delay = False
        self.heard_ns = clock.nanos
        self._next = self._acked = 5000
        self._expected = 0
        self._ack_owed = False
        self._announced = self.window
        self._ticks_in_state = self._ticks_unanswered = self._resends = 0

    @property
    def send_room(self) -> int:
        return self.stack.limits.window - sum(len(item.data) for item in self.queue)

    @property
    def queued_buffers(self) -> int:
        return sum(item.buffers for item in self.queue)

    def open(self, state: int, peer_port: int, expected: int = 0) -> None:
        self.state, self.peer_port, self._expected = state, peer_port, expected
        self._enqueue(SYN, b"")
        self._output()

    def write(self, data: bytes) -> bool:
        """False is ERR_MEM, and then nothing was taken."""
        stack, limits = self.stack, self.stack.limits
        size = min(limits.segment_size, self.widest_peer_window // 2) or limits.segment_size
        last = self.queue[-1] if self.queue and not self.queue[-1].sent else None
        joined = data[: max(0, size - len(last.data))] if last else b""
        pieces = [data[at : at + size] for at in range(len(joined), len(data), size)]
        joined_memory = _aligned(len(joined)) + _BUFFER_HEAD if joined else 0
        if (
            joined_memory + sum(stack.cost(piece) for piece in pieces) > stack.free_memory
            or len(pieces) > stack.free_segments
            or self.queued_buffers + bool(joined) + len(pieces) > limits.segments
        ):
            return False
        if last and joined:
            last.data += joined
            last.memory += joined_memory
            last.buffers += 1
            self._next += len(joined)
        for piece in pieces:
            self._enqueue(0, piece)
        self._output()
        return True

    def consumed(self, count: int) -> None:
        limits = self.stack.limits
        self.window = min(self.window + count, limits.window)
        if self.window - self._announced >= limits.window // 4:
            self._emit(0, self._sent_up_to())

    def close(self) -> None:
        self.owner = None
        if self.state == LISTEN:
            self.stack.listeners.remove(self)
            for block in self.unaccepted[:]:
                block.abort()
        elif self.state in (CLOSED, SYN_SENT):
            self.free()
        elif self.refused or self.window != self.stack.limits.window:
            self.abort()
        else:
            self.state = LAST_ACK if self.state == CLOSE_WAIT else FIN_WAIT
            self._ticks_in_state = 0
            self._enqueue(FIN, b"")
            self._output()

    def abort(self) -> None:
        sequence = self._sent_up_to()
        self.free(ECONNABORTED)
        self._emit(RST, sequence)

    def free(self, error: int = 0) -> None:
        self.stack.blocks[self.stack.blocks.index(self)] = None
        if self.listener and self in self.listener.unaccepted:
            self.listener.unaccepted.remove(self)
        if self.owner:
            self.owner._on_error(error)

    def take(self, segment: Segment) -> None:
        self._offer_refused()
        if self.refused and segment.end > segment.sequence:
            return None
        if segment.flags & RST:
            return self.free(ECONNRESET)
        self.heard_ns = clock.nanos
        if segment.flags & SYN and self.state != SYN_SENT:
            return self._resend()
        self.peer_window = segment.window
        self.widest_peer_window = max(self.widest_peer_window, segment.window)
        if segment.ack > self._acked:
            self._acked, self._ticks_unanswered, self._resends = segment.ack, 0, 0
            self.queue = [item for item in self.queue if item.end > segment.ack]
        if self.state == SYN_SENT:
            self.state, self._expected = ESTABLISHED, segment.end
            return self._emit(0, self._next)
        if self.state == SYN_RECEIVED:
            listener = self.listener
            if listener not in self.stack.listeners or not listener:
                return self.abort()
            if len(listener.unaccepted) >= max(listener.backlog, 1):
                return self.abort()
            self.state = ESTABLISHED
            listener.unaccepted.append(self)
        if self.state == LAST_ACK and not self.queue:
            return self.free()
        if segment.end > segment.sequence:
            return self._receive(segment)
        return self._output()

    def tick(self) -> None:
        self._offer_refused()
        if self._ack_owed:
            self._emit(0, self._sent_up_to())
        self._ticks_in_state += 1
        if self.state in (FIN_WAIT, LAST_ACK) and self._ticks_in_state > _CLOSE_TICKS:
            return self.abort()
        if self.state == SYN_RECEIVED and self._ticks_in_state > _HANDSHAKE_TICKS:
            return self.free()
        self._ticks_unanswered = self._ticks_unanswered + 1 if self.queue else 0
        opening = self.state in (SYN_SENT, SYN_RECEIVED)
        if self._ticks_unanswered < (_SYN_TICKS if opening else _RESEND_TICKS << self._resends):
            return None
        self._ticks_unanswered = 0
        if not self.queue[0].sent:
            return self._fill_small_window()
        self._resends += 1
        if self._resends > (_MOST_SYNS if opening else _MOST_RESENDS):
            return self.free(ECONNABORTED)
        return self._resend()

    def _receive(self, segment: Segment) -> None:
        data = segment.data[self._expected - segment.sequence :][: self.window]
        if not segment.sequence <= self._expected < segment.end:
            return self._emit(0, self._sent_up_to())
        if data and self.state in (FIN_WAIT, LAST_ACK):
            return self.abort()
        self._expected += len(data)
        self.window -= len(data)
        if data and self.owner:
            self.owner._on_data(data)
        elif data:
            self.refused = data
        ending = segment.flags & FIN and self._expected == segment.end - 1
        self._expected += bool(ending)
        if ending or self._ack_owed:
            self._emit(0, self._sent_up_to())
        else:
            self._ack_owed = True
        if ending and self.state == FIN_WAIT:
            return self.free()
        if ending:
            self.state = CLOSE_WAIT
            if self.owner:  # before `accept`, modlwip.c loses it
                self.owner._on_end()
        return self._output()

    def _offer_refused(self) -> None:
        if self.refused and self.owner:
            self.owner._on_data(self.refused)
            self.refused = b""

    def _fill_small_window(self) -> None:
        first, room = self.queue[0], self.peer_window
        if 0 < room < len(first.data) and self.stack.cost(first.data) <= self.stack.free_memory:
            rest = first.data[room:]
            first.data = first.data[:room]
            self.queue.insert(1, _Outgoing(first.end, 0, rest, self.stack.cost(rest)))
            self._output()

    def _enqueue(self, flags: int, data: bytes) -> None:
        self.queue.append(_Outgoing(self._next, flags, data, self.stack.cost(data)))
        self._next = self.queue[-1].end

    def _resend(self) -> None:
        for item in self.queue:
            item.sent = False
        self._output()

    def _output(self) -> None:
        for item in self.queue:
            if item.sent:
                continue
            if item.data and item.end - self._acked > self.peer_window:
                return
            small = 0 < len(item.data) < self.stack.limits.segment_size
            if small and not self.no_delay and item is self.queue[-1] and self.queue[0].sent:
                return  # Nagle's algorithm
            item.sent = True
            self._emit(item.flags, item.sequence, item.data)

    def _sent_up_to(self) -> int:
        return max([self._acked] + [item.end for item in self.queue if item.sent])

    def _emit(self, flags: int, sequence: int, data: bytes = b"") -> None:
        self._ack_owed, self._announced = False, self.window
        flags |= 0 if self.state == SYN_SENT else ACK
        self.stack.wire.transmit(
            Segment(self.peer_port, self.port, flags, sequence, self._expected, self.window, data)
        )


class Stack:
    """One for each boot. `sockets` holds those that are open."""

    def __init__(self, wire: "Any") -> None:
        self.wire = wire
        self.limits = Limits(cpu.board.port)
        self.blocks: list[Block | None] = [None] * self.limits.blocks
        self.listeners: list[Block] = []
        self.sockets: list[Any] = []
        self._last_port = 49152 + clock.nanos // MILLISECOND % 8000
        self._timer = clock.create_alarm(self._on_timer, on_chip=True)
        self._timer.schedule(_TICK_NS)

    @property
    def used_blocks(self) -> "list[Block]":
        return [block for block in self.blocks if block]

    @property
    def free_memory(self) -> int:
        used = sum(item.memory for block in self.used_blocks for item in block.queue)
        return self.limits.memory - used

    @property
    def free_segments(self) -> int:
        return self.limits.segments - sum(len(block.queue) for block in self.used_blocks)

    def cost(self, data: bytes) -> int:
        return _aligned(len(data)) + self.limits.headers + _BUFFER_HEAD

    def new_port(self) -> int:
        self._last_port += 1
        return self._last_port

    def allocate(self, priority: int = NORMAL_PRIORITY) -> "Block | None":
        if None not in self.blocks:
            states = self.limits.reclaimed_states
            ended = [block for block in self.used_blocks if block.state in states]
            lesser = [
                block
                for block in self.used_blocks
                if block.state != CLOSED and block.priority < priority
            ]
            if ended:
                ended[0].free(ECONNABORTED)
            elif lesser:
                min(lesser, key=lambda block: (block.priority, block.heard_ns)).abort()
            else:
                return None
        block = self.blocks[self.blocks.index(None)] = Block(self, priority)
        return block

    def has_buffers_for(self, data: bytes) -> bool:
        """Every frame that arrives needs some, and unread data keeps those that it came in."""
        held = [block.refused for block in self.used_blocks if block.refused]
        for sock in self.sockets:
            held += sock._unread
        return sum(_pool_buffers(each) for each in held + [data]) <= self.limits.pool

    def take_segment(self, segment: Segment) -> None:
        for block in self.used_blocks:
            if (block.port, block.peer_port) == (segment.board_port, segment.port):
                return block.take(segment)
        for listener in self.listeners:
            if listener.port == segment.board_port and segment.flags == SYN:
                return self._begin_handshake(listener, segment)
        if not segment.flags & RST:
            self.wire.transmit(segment.refusal())
        return None

    def _begin_handshake(self, listener: Block, segment: Segment) -> None:
        shaking = [block for block in self.used_blocks if block.state == SYN_RECEIVED]
        if sum(block.listener is listener for block in shaking) >= max(listener.backlog, 1):
            return
        block = self.allocate(listener.priority)
        if block and self.cost(b"") > self.free_memory:
            block.free()
        elif block:
            block.listener, block.port = listener, listener.port
            block.open(SYN_RECEIVED, segment.port, segment.end)

    def _on_timer(self) -> None:
        self._timer.schedule(_TICK_NS)
        if self.used_blocks:
            cpu.interrupt(self._tick)

    def _tick(self) -> None:
        for block in self.used_blocks:
            block.tick()


def _aligned(size: int) -> int:
    return size + 3 & ~3


def _pool_buffers(data: bytes) -> int:
    return (len(data) + 54 + _POOL_BUFFER - 1) // _POOL_BUFFER
