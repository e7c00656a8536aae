"""One request from queue to reply, on any transport: turns, retries, and stale replies."""

from ..core.counters import Counters
from ..core.errors import BUSY, ModbusError, ModbusException, require_range
from ..core.platform import sleep_ms, ticks_add, ticks_diff, ticks_ms
from .errors import ChecksumError, ConnectionLost, WrongReply
from .replies import DATA_CHECKS, check_with
from .requests import MOST_SENDS, READS
from .turns import Turns

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..core.types import Buffer
    from .turns import Ticket

_LISTEN_ONLY = b"\x08\x00\x04\x00\x00"
LONGEST_SEND_MS = 21000  # an ASCII frame at 300 baud


def remaining_ms(deadline: "int | None", longest: int = 600_000) -> int:
    """0 once it has passed. One further off than `longest` passed before the counter wrapped."""
    remaining = 0 if deadline is None else ticks_diff(deadline, ticks_ms())
    return remaining if 0 < remaining <= longest else 0


def after_ms(duration: int) -> int:
    return ticks_add(ticks_ms(), duration)


class Transactor:
    """`bus` means RTU or ASCII frames: unit 0 broadcasts, and replies carry no transaction id."""

    checks = DATA_CHECKS
    quiet_ms = 0
    connect_timeout_ms = 0
    pool: "Any" = None  # a SocketPool
    probes: "Any" = None  # where poll tables queue to try their lost devices
    _rested_ms: "int | None" = None

    def __init__(
        self,
        bus: bool,
        timeout_ms: int,
        retries: int,
        queue_size: int,
        request_delay_ms: int = 0,
        ignore_unit: bool = False,
    ) -> None:
        require_range("request_delay_ms", request_delay_ms, 0, 60000)
        require_range("timeout_ms", timeout_ms, 1, 60000)
        require_range("retries", retries, 0, 10)
        require_range("queue_size", queue_size, 1, 64)
        self.counters = Counters()
        self.trace: Callable[[bool, bytes], None] | None = None
        self.bus = bus
        self.timeout_ms = timeout_ms
        self._retries = retries
        self.queue_size = queue_size
        self.request_delay_ms = request_delay_ms
        self.ignore_unit = ignore_unit
        self.turns = Turns()
        self.doubts: dict[int, int] = {}  # by unit: until when a reply to an old request may come

    @property
    def queue_depth(self) -> int:
        """How many requests are waiting or under way."""
        return len(self.turns.waiting) + bool(self.turns.holder)

    async def transact(
        self,
        unit: int,
        pdu: bytes,
        strict: bool = True,
        owner: object = None,
        retries: "int | None" = None,
        ticket: "Ticket | None" = None,
    ) -> bytes:
        """The reply's PDU, empty if the request has none. A route brings its own `ticket`.

        A board has 3 ms from one reply to the next request, and each coroutine made costs it a
        tenth of that. So here and in the callers, the usual case awaits as few as it can.
        """
        turns = self.turns
        ticket = ticket or turns.take(owner, unit)
        try:
            if turns.holder is not ticket:
                await turns.wait(ticket)
            if self.doubts and (unit in self.doubts or self.ignore_unit):
                await self._outwait_doubt(ticket)
            answered = (unit != 0 or not self.bus) and pdu != _LISTEN_ONLY
            if retries is None:
                retries = self._retries
            sends, doubtful = 0, False
            while True:
                if self.request_delay_ms:
                    await sleep_ms(remaining_ms(self._rested_ms, self.request_delay_ms + 1))
                if ticket.dropped:
                    raise ModbusException(BUSY)
                sends += 1
                self.counters.requests += 1
                if self.trace:
                    self.trace(True, bytes((unit,)) + pdu)
                try:
                    reply = await self.exchange(unit, pdu, strict, answered)
                    break
                except ModbusError as error:
                    self.counters.unanswered += 1
                    doubtful = doubtful or (pdu[0] not in READS and self._was_heard(error))
                    if doubtful:
                        error.doubtful_sends = sends  # type: ignore[attr-defined]
                        retries = min(retries, max(MOST_SENDS - sends, 0))
                    if not retries or (not answered and not isinstance(error, ConnectionLost)):
                        raise
                    retries -= 1
                finally:
                    if self.request_delay_ms:  # and 1, for the part of a tick that has gone
                        self._rested_ms = after_ms(self.request_delay_ms + 1)
        finally:
            turns.leave(ticket)
        if reply and reply[0] & 0x80:
            raise ModbusException(reply[1])
        return reply

    def close(self) -> None:
        """Release the socket, if there is one. A later call opens another."""

    def _was_heard(self, error: ModbusError) -> bool:
        """Whether the device did reply. On a bus, a damaged frame may be mere noise."""
        return isinstance(error, WrongReply) or (isinstance(error, ChecksumError) and not self.bus)

    def require_wanted(self) -> None:
        """For a transport that has had to wait, just before it sends."""
        if self.turns.holder and self.turns.holder.dropped:
            raise ModbusException(BUSY)

    async def _outwait_doubt(self, ticket: "Ticket") -> None:
        """On a bus, the late reply to an old request looks just like the reply to a new one."""
        while self._in_doubt(ticket.unit) and not ticket.dropped:
            if not await self.turns.give_way(ticket, self._in_doubt):
                await sleep_ms(5)
        if not ticket.dropped:
            self.doubts.pop(ticket.unit, None)
            if self.ignore_unit:
                self.doubts.clear()

    def _in_doubt(self, unit: int) -> bool:
        """Where the unit is ignored, any unit's late reply would pass."""
        longest = self.timeout_ms * 2 + LONGEST_SEND_MS
        units = self.doubts if self.ignore_unit else (unit,)
        return any(remaining_ms(self.doubts.get(each), longest) for each in units)

    async def exchange(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        raise NotImplementedError

    def accept(self, unit: int, pdu: bytes, strict: bool, message: "Buffer", size: int) -> bytes:
        """The reply's PDU. Raises WrongReply."""
        reply = bytes(message[1:size])
        self.counters.messages += 1
        if self.trace:
            self.trace(False, bytes(message[:size]))
        if message[0] != unit and not self.ignore_unit:
            raise WrongReply("unit")
        check_with(self.checks if strict else None, pdu, reply)
        if not strict and self.bus and reply[0] <= 4 and reply == pdu and reply[1] != size - 3:
            raise WrongReply("count")  # the line's echo of a read, with the reply still to come
        if reply[0] & 0x80:
            self.counters.exceptions += 1
        else:
            self.counters.completed += 1
        return reply

    def doubt(self, unit: int, timeout_at: int) -> None:
        """A request to this unit may yet be answered, for as long again as its timeout."""
        self.doubts[unit] = ticks_add(timeout_at, self.timeout_ms)
