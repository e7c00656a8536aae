"""A master on a serial line, RTU or ASCII."""

from ..core.errors import ModbusError, require_range
from ..core.platform import const, sleep_ms, ticks_add, ticks_diff, ticks_ms
from ..framing.link import Link
from .errors import ChecksumError, ReplyTimeout, WrongReply
from .transactor import LONGEST_SEND_MS, Transactor, after_ms, remaining_ms

if False:  # for the type checker
    from ..core.types import Line

_HANDOVER_US = const(600)  # the line's own timer paces the last of a gap better than a task can
_EARLY_MS = const(5)  # more than the margins in our reckoning of when a request is out


class SerialTransport(Transactor):
    """The line rests `quiet_ms` after a failed request and `turnaround_ms` after a broadcast."""

    def __init__(
        self,
        line: "Line",
        *,
        ascii: bool = False,
        timeout_ms: int = 1000,
        retries: int = 0,
        quiet_ms: int = 200,
        turnaround_ms: int = 100,
        silence_ms: int = 50,
        queue_size: int = 16,
        request_delay_ms: int = 0,
        ignore_unit: bool = False,
    ) -> None:
        require_range("quiet_ms", quiet_ms, 0, 60000)
        require_range("turnaround_ms", turnaround_ms, 0, 60000)
        require_range("silence_ms", silence_ms, 1, 10000)
        super().__init__(True, timeout_ms, retries, queue_size, request_delay_ms, ignore_unit)
        self._link = Link(line, ascii, silence_ms, self.counters)
        self.quiet_ms = quiet_ms
        self._turnaround_ms = turnaround_ms
        self._hold_until: int | None = None
        self._abandoned_unit = -1  # whose reply a cancelled call did not wait for
        self._abandoned_deadline = 0

    async def exchange(self, unit: int, pdu: bytes, strict: bool, answered: bool) -> bytes:
        link = self._link
        line, outgoing = link.line, link.framer.outgoing
        free = self._hold_until is None and not line.sending
        if free:
            link.flush()
        if not free or self.request_delay_ms or link.quiet_us() < line.gap_us - _HANDOVER_US:
            await self._await_free_line(unit)
        outgoing[0] = unit
        outgoing[1 : 1 + len(pdu)] = pdu
        # Reckoned before the send, which on some ports returns only when the frame is out.
        started = ticks_ms()
        try:
            size = link.send(1 + len(pdu))
        except Exception:
            line.abort()
            raise
        sent_at = ticks_add(started, (size * line.character_us + _HANDOVER_US) // 1000 + 2)
        if not answered:
            self._hold_until = ticks_add(sent_at, self._turnaround_ms)
            await sleep_ms(0)  # other tasks get a turn even where the send has blocked
            await self._await_sent()
            return b""
        deadline = ticks_add(sent_at, self.timeout_ms)
        try:
            reply = await self._await_reply(unit, pdu, strict, sent_at)
        except ModbusError:
            raise
        except BaseException:  # cancelled, or Ctrl-C
            # The frame goes out whole, and the next call waits for the reply to pass.
            self._hold_until = ticks_add(deadline, self.quiet_ms)
            if unit in self.doubts:  # more than one reply may come
                self.doubt(unit, deadline)
            else:
                self._abandoned_unit, self._abandoned_deadline = unit, deadline
            raise
        if unit in self.doubts:  # a retry: this may be the first try's reply, with another to come
            self.doubt(unit, deadline)
        return reply

    async def _await_sent(self) -> None:
        while self._link.line.sending:
            await self._link.line.wait(1)

    async def _await_free_line(self, unit: int) -> None:
        link = self._link
        line = link.line
        if line.sending:
            await self._await_sent()
        mistakable = unit == self._abandoned_unit or (
            self.ignore_unit and self._abandoned_unit >= 0
        )
        if mistakable and self.timeout_ms > self.quiet_ms:
            self._hold_until = ticks_add(self._abandoned_deadline, self.timeout_ms)
        longest = self.timeout_ms * 2 + self.quiet_ms + self._turnaround_ms + LONGEST_SEND_MS
        hold_ms = remaining_ms(self._hold_until, longest)
        # The delay counts from the last byte, which may be that of a reply no one waited for.
        gap_us = max(line.gap_us - _HANDOVER_US, self.request_delay_ms * 1000)
        give_up = after_ms(hold_ms + self.timeout_ms + gap_us // 1000 + 1)
        while True:
            while self._abandoned_unit >= 0 and link.receive():
                if link.framer.message[0] == self._abandoned_unit:
                    self._hold_until, self._abandoned_unit = None, -1
            hold_us = remaining_ms(self._hold_until, longest) * 1000
            if not hold_us:
                if self._abandoned_unit not in (-1, unit):
                    self.doubt(self._abandoned_unit, self._abandoned_deadline)
                self._hold_until, self._abandoned_unit = None, -1
            if self._abandoned_unit < 0:
                link.flush()
            wait_us = max(hold_us, gap_us - link.quiet_us())
            if wait_us <= 0:
                self.require_wanted()
                return
            if not remaining_ms(give_up):
                raise ReplyTimeout("the line is never quiet")
            await link.wait(wait_us)

    async def _await_reply(self, unit: int, pdu: bytes, strict: bool, sent_at: int) -> bytes:
        """A bad frame does not end the wait at once: the real reply may be right behind it."""
        link = self._link
        framer = link.framer
        problem: ModbusError | None = None
        damaged = self.counters.checksum_errors
        # The timeout is for a reply to begin. The longest one then has time to arrive.
        grace_ms = (len(framer.wire) * link.line.character_us + framer.silence_us) // 1000
        end = deadline = ticks_add(sent_at, self.timeout_ms)
        while True:
            remaining = ticks_diff(end, ticks_ms())
            if remaining <= 0:
                remaining += grace_ms
                if remaining <= 0 or not framer.length:
                    break
            await link.wait(remaining * 1000)
            if link.line.sending and not link.line.echo and remaining_ms(sent_at) > _EARLY_MS:
                link.flush()  # a late or repeated reply: the request is not even out yet
            from_unit = False
            for _ in range(64):  # a flood of frames must not outlast the timeout
                size = link.receive()
                if not size:
                    break
                try:
                    return self.accept(unit, pdu, strict, framer.message, size)
                except WrongReply as error:
                    problem, from_unit = error, error.field != "unit"
            if damaged != self.counters.checksum_errors:
                damaged = self.counters.checksum_errors
                problem = ChecksumError("the reply was damaged")
                from_unit = framer.damaged_unit == unit
            if from_unit and remaining_ms(end) > self.quiet_ms:
                end = after_ms(self.quiet_ms)
        if end == deadline:
            self._hold_until = after_ms(self.quiet_ms)
        # A damaged frame from the unit was its reply. After anything else, one may still come.
        if end == deadline or not isinstance(problem, ChecksumError):
            self.doubt(unit, end)
        raise problem or ReplyTimeout(f"no reply from unit {unit} in {self.timeout_ms} ms")
