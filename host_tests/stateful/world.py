"""The whole firmware on a modelled board, beside what it ought to hold. Times are milliseconds.

Each file in `aspects` adds one feature: its part of a random configuration, what may happen to it,
and what must hold after every step. Methods that take time need `yield from`.
"""

import json
import random
import sys

import ram_flash

from lan.surroundings import mbap, messages
from port_models.clock import clock
from port_models.cpu import cpu
from port_models.lan import plug_in
from port_models.traffic import frame

PASSWORD_HEADER = "Authorization: Basic OnNlc2FtZQ=="
_APP = """
import asyncio, errands
def setup(device):
    errands.device = device
async def main(device):
    while True:
        await asyncio.sleep_ms(25)
        while errands.waiting:
            errands.waiting.pop(0)(device)
"""


class Aspect:
    """Its actions are its methods named `do_...`. One that does not apply just returns."""

    order = 50  # of `configure`

    def __init__(self, world):
        self.world = world

    def configure(self):
        pass

    def booted(self, cut_ms):
        """The board has started. `cut_ms` is when it last stopped, or None at first."""

    def tripped(self):
        """The fail-safe has."""

    def check(self):
        pass


class Cell:
    """One bit or register whose value the test foresees. `past` has each (time, value)."""

    pin = pwm = safe = highest = name = None
    invert = persist = False
    initial = 0

    def __init__(self, world, table, address):
        self.table, self.address, self._world = table, address, world
        self.past = []

    @property
    def value(self):
        return self.past[-1][1]

    def expect(self, value):
        self.past.append((self._world.now, value))

    def actual(self):
        return self._world.stored(self.table, self.address)


class _Errands:
    """Stands as a module, through which `app.py` is given things to do."""

    device = None
    waiting = []


class World:
    def __init__(self, bench, board, seed):
        random.seed(seed)
        sys.modules["errands"] = _Errands
        self.bench, self.host = bench, plug_in(bench)
        ram_flash.formatted("VfsLfs2", 160)
        self.line = bench.connect(board["uart"])
        self.free_pins, self.field = list(board["pins"]), board["field"]
        self.config = {
            "board": board["name"],
            "serial": {"rs485": {"baud": 115200}},
            "servers": [
                {"transport": "rtu", "line": "rs485", "routes": False},
                {"transport": "tcp"},
            ],
            "coils": [],
            "discrete_inputs": [],
            "holding_registers": [],
            "input_registers": [],
            "web": {"password": "sesame"},
            "watchdog": {"timeout_ms": 2000},
        }
        self.config.update(board.get("keys", {}))
        self.aspects, self.cells, self.story = [], [], []
        self.held = self.is_tripped = False
        self.timeout_ms, self.only_writes = 0, False  # of the fail-safe
        self.saves_wait_ms = 0  # for the end of a pulse
        self._heard_ms = self._resets = 0
        self._stream = None

    @property
    def now(self):
        return self.bench.now_us / 1000

    def chance(self, percent):
        return random.randrange(100) < percent

    def take_pin(self):
        """None once they have run out."""
        return self.free_pins.pop(0) if self.free_pins else None

    def stored(self, table, address):
        """Without a request, which would keep the fail-safe from tripping."""
        return getattr(_Errands.device.model, table).peek(address)

    def sampled(self, table, address):
        """The same for a value that only a read brings up to date."""
        return getattr(_Errands.device.model, table)[address]

    def tell(self, text):
        self.story.append(f"{self.now:.0f} {text}")

    def play(self, steps):
        """The script for the bench. The flash must be ready first, so this part is no generator."""
        for aspect in self.aspects:
            aspect.configure()
        ram_flash.write("config.json", json.dumps(self.config))
        ram_flash.write("app.py", _APP)
        return self._steps(steps)

    def _steps(self, steps):
        actions = [
            (name, getattr(aspect, name))
            for aspect in self.aspects
            for name in sorted(dir(aspect))
            if name.startswith("do_")
            for _ in range(getattr(aspect, "weights", {}).get(name, 1))
        ]
        try:
            yield from self.await_start(None)
            for _ in range(steps):
                name, action = random.choice(actions)
                self.tell(name)
                yield from action()
                yield from self.check()
        except AssertionError:
            print(json.dumps(self.config), *self.story[-40:], sep="\n")
            raise
        return [line.split()[1] for line in self.story]

    def check(self):
        yield from self.clear_of_timeout()
        assert len(self.bench.resets) == self._resets, "the board reset by itself"
        assert not self.bench.errors and "Traceback" not in self.bench.console
        for aspect in self.aspects:
            aspect.check()

    def wait(self, duration):
        """The fail-safe trips on the way, if it is due."""
        end, due = self.now + duration, self._heard_ms + self.timeout_ms
        if self.timeout_ms and not self.is_tripped and end > due - 250:
            # A request's own time is not known to the millisecond, so no step ends near the trip.
            yield max(0, due - self.now) * 1000
            self.is_tripped = True
            self.tell("tripped")
            for aspect in self.aspects:
                aspect.tripped()
            end = max(end, due + 30)
        yield max(0, end - self.now) * 1000

    def clear_of_timeout(self):
        yield from self.wait(0)

    def until(self, done, limit, what):
        end = self.now + limit
        while not done():
            assert self.now < end, f"{what}: not within {limit} ms"
            yield 2000

    def heard(self, wrote):
        if wrote or not self.only_writes:
            self._heard_ms, self.is_tripped = self.now, False

    def ask(self, pdu, by="rtu", unit=1):
        """The reply's PDU, in bytes like the request's. `by` may also be "tcp" or "broadcast"."""
        yield from self.clear_of_timeout()
        if by == "tcp":
            reply = yield from self._ask_by_tcp(bytes((unit,)) + pdu)
        else:
            request = frame(bytes((0 if by == "broadcast" else unit,)) + pdu)
            seen = yield from self.line.exchange(request, 20e3 if by == "broadcast" else 100e3)
            assert bool(seen.reply) == (by != "broadcast"), f"{pdu.hex()} got {seen.reply.hex()}"
            reply = seen.reply[1:-2]
        self.tell(f"{by} {unit} {pdu.hex()} got {reply.hex()}")
        if unit == 1:
            self.heard(bool(reply) and reply[0] in (5, 6, 15, 16, 22, 23))
        return reply

    def _ask_by_tcp(self, message):
        if not self._stream or self._stream.state != "open":
            self._stream = self.host.connect(502)
        stream = self._stream
        stream.received = bytearray()
        stream.send(mbap(message.hex()))
        yield from self.until(lambda: messages(stream.received), 1000, "a reply by TCP")
        return bytes(stream.received[7:])

    def post(self, path, body):
        """The page's status and its JSON. The caller says whether the fail-safe heard it."""
        yield from self.clear_of_timeout()
        stream, data = self.host.connect(80), json.dumps(body).encode()
        head = f"POST {path} HTTP/1.0\r\n{PASSWORD_HEADER}\r\nContent-Length: {len(data)}\r\n\r\n"
        stream.send(head.encode() + data)

        def reply():
            head, _, text = bytes(stream.received).decode().partition("\r\n\r\n")
            whole = text and f"Content-Length: {len(text.encode())}\r\n" in head + "\r\n"
            return whole and (int(head.split()[1]), json.loads(text))

        yield from self.until(reply, 5000, "a reply from the page")
        stream.close()
        self.tell(f"page {path} got {reply()}")
        return reply()

    def in_app(self, errand):
        """Have `app.py` call `errand(device)`."""
        yield from self.clear_of_timeout()
        done = []
        _Errands.waiting.append(lambda device: done.append(errand(device)))
        yield from self.until(lambda: done, 200, "app.py")
        return done[0]

    def cut_power(self):
        yield from self.clear_of_timeout()
        clock.create_alarm(lambda: cpu.halt("reset")).schedule(0)
        yield from self.await_restart()

    def await_restart(self):
        yield from self.until(lambda: len(self.bench.resets) > self._resets, 2000, "a restart")
        self._resets += 1
        self.bench.console = self.bench.console.partition("modboard ready")[2]
        yield from self.await_start(self.bench.resets[-1] / 1000)

    def await_start(self, cut_ms):
        yield from self.until(lambda: "modboard ready" in self.bench.console, 2000, "the start")
        self.tell("started")
        self._stream, self.held, self.is_tripped, self._heard_ms = None, False, False, self.now
        for aspect in self.aspects:
            aspect.booted(cut_ms)
        yield 400e3  # for the link
