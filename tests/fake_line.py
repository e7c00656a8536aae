"""A serial line with the test at its far end."""

from modbus.core.platform import Flag, sleep_ms, ticks_diff, ticks_us


class FakeLine:
    """`sent` holds each frame that was sent, and `gaps` the gap asked for before it."""

    character_us = 573
    gap_us = 2006
    sending = False

    def __init__(self, echo=False, loops_back=False):
        self.echo = echo
        self.loops_back = loops_back
        self.last_byte_us = ticks_us()
        self.sent, self.gaps = [], []
        self.aborts = 0
        self.read_error = None
        self._received = b""
        self._flag = Flag()
        self._idle = False

    def readinto(self, buffer):
        error, self.read_error = self.read_error, None
        if error:
            raise error
        count = min(len(buffer), len(self._received))
        if count:
            buffer[:count] = self._received[:count]
            self._received = self._received[count:]
            self.last_byte_us = ticks_us()
        return count

    def send(self, buffer, size, gap_us):
        self.sent.append(bytes(buffer[:size]))
        self.gaps.append(gap_us)
        if self.loops_back:
            self.deliver(self.sent[-1])

    async def wait(self, timeout_us=0):
        if timeout_us:
            await sleep_ms(1)  # a line may end a wait early
        else:
            self._idle = True
            await self._flag.wait()
            self._idle = False

    def abort(self):
        self.aborts += 1

    def deliver(self, data):
        self._received += data
        self._idle = False
        self._flag.set()

    async def settle(self):
        """Until the server has dealt with everything and waits for more."""
        started = ticks_us()
        while self._received or not self._idle:
            assert ticks_diff(ticks_us(), started) < 20_000_000, "the server never came to rest"
            await sleep_ms(1)

    async def ask(self, data):
        """All that the server sends in return."""
        await self.settle()
        before = len(self.sent)
        self.deliver(data)
        await self.settle()
        return b"".join(self.sent[before:])
