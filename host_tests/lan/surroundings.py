"""A board among its masters, alike on the emulated chip and on the models. Times are ms."""

from port_models.traffic import frame

MODBUS, PAGE = 502, 80
LONGEST_WAIT_MS = 100
_PAUSE_MS = 20


def mbap(message, transaction=1):
    """A unit and a PDU in hexadecimal, as a TCP or UDP request."""
    data = bytes.fromhex(message.replace(" ", ""))
    return transaction.to_bytes(2, "big") + bytes((0, 0, 0, len(data))) + data


def long_reads(count, unit=1):
    return [mbap(f"{unit:02x} 03 0000 007d", number) for number in range(count)]


def messages(data):
    """The whole MBAP frames at the start of a stream."""
    found = []
    while len(data) >= 6 and len(data) >= 6 + data[5]:
        found.append(bytes(data[: 6 + data[5]]))
        data = data[6 + data[5] :]
    return found


class _Bystander:
    """A well-behaved master. It asks again shortly after each reply, and notes its waits."""

    def __init__(self, send, received, expected):
        self.longest_ms = self.replies = 0
        self._send, self._received, self._expected = send, received, expected
        self._asked_ms, self._next_ms = None, 0

    def step(self, now_ms):
        if self._asked_ms is None:
            if now_ms >= self._next_ms:
                self._asked_ms = self._send()
            return
        self.longest_ms = max(self.longest_ms, now_ms - self._asked_ms)
        if len(self._received()) >= len(self._expected):
            assert self._received() == self._expected, self._received()
            self._asked_ms, self._next_ms = None, now_ms + _PAUSE_MS
            self.replies += 1


class Site:
    """`rig` is a Pico or a Bench. The methods that take time need `yield from`."""

    def __init__(self, rig, host, line, led, switch, set_cable):
        self.rig, self.host, self.line = rig, host, line
        self.led, self.switch, self.set_cable = led, switch, set_cable
        self.figures = {}
        self.collection_ms = 0  # to allow for, where the heap is so full that they come often
        self.keeps_connecting = False  # the board, to a device that is not there
        self._bystanders = {}

    @property
    def now(self):
        return self.rig.now_us / 1000

    @property
    def console(self):
        text = self.rig.console
        return text if isinstance(text, str) else text.decode()

    def datagrams(self, port):
        return [data for to, data in self.host.datagrams if to == port]

    def wait(self, duration):
        yield from self.until(lambda: False, duration)

    def until(self, done, limit):
        """Gives how long it took, or None."""
        began = self.now
        while not done():
            if self.now - began >= limit:
                return None
            yield 1000
            for bystander in self._bystanders.values():
                bystander.step(self.now)
        return self.now - began

    def expect(self, done, limit, what):
        taken = yield from self.until(done, limit)
        assert taken is not None, f"{what}: not within {limit} ms\n{self.console}"
        return taken

    def connect(self, port=MODBUS, **options):
        stream = self.host.connect(port, **options)
        yield from self.expect(lambda: stream.state == "open", 1000, "connecting")
        yield from self.wait(25)  # for the board to accept it
        return stream

    def ask(self, stream, message, limit=LONGEST_WAIT_MS):
        """The reply's unit and PDU, in hexadecimal."""
        stream.received = bytearray()
        stream.send(mbap(message))
        yield from self.expect(lambda: messages(stream.received), limit, "a reply to " + message)
        return stream.received[6:].hex()

    def newcomer(self, limit=1000):
        """A master that asks as it connects. Gives its stream, and its wait in all."""
        stream, began = self.host.connect(MODBUS), self.now
        assert (yield from self.ask(stream, "01 03 0000 0001", limit)) == "0103020000"
        return stream, stream.received_us / 1000 - began

    def watch(self, tcp=True):
        """Switch the LED on, and from now on keep a serial and a TCP master asking."""
        switch_on = frame("01050000ff00")
        assert (yield from self.line.exchange(switch_on, 100e3)).reply == switch_on
        self._edges = self.rig.watch(self.led)
        self._before = (len(self._edges), len(self.rig.resets), len(self.console))

        def ask_serially():
            self.line.clear()
            return self.line.send(frame("010100000001")) / 1000

        self._bystanders["rtu"] = _Bystander(
            ask_serially, lambda: bytes(each[2] for each in self.line.sent), frame("01010101")
        )
        if tcp:
            stream = yield from self.connect()

            def ask():
                stream.received = bytearray()
                stream.send(mbap("01 01 0000 0001"))
                return self.now

            self._bystanders["tcp"] = _Bystander(
                ask, lambda: bytes(stream.received), mbap("01 01 01 01")
            )
            yield from self.wait(10)

    def check_undisturbed(self, **limits):
        """The promise: short waits, no output moved, no reset."""
        yield from self.wait(LONGEST_WAIT_MS + _PAUSE_MS + 10)
        edges, resets, printed = self._before
        waits = {name: round(each.longest_ms) for name, each in self._bystanders.items()}
        self.figures.update(waits)
        assert len(self.rig.resets) == resets, f"the board reset; waits {waits}"
        assert len(self._edges) == edges and self.rig.output(self.led), f"the LED moved; {waits}"
        for name, bystander in self._bystanders.items():
            assert bystander.replies and waits[name] <= limits.get(name, LONGEST_WAIT_MS), waits
        assert "Traceback" not in self.console[printed:], self.console
        self._bystanders = {}


class Device:
    """A Modbus TCP and UDP device on the host. Every register holds `value`."""

    def __init__(self, host, port):
        self.value = 7
        self.streams = []
        self.requests = []
        self._host, self._port = host, port

    def start(self):
        self._host.silent_ports.discard(self._port)
        self._host.listeners[self._port] = self._on_stream

    def refuse(self):
        self._host.listeners.pop(self._port, None)
        for stream in self.streams:
            stream.abort()

    def vanish(self):
        """It comes back knowing nothing of its connections."""
        self._host.silent_ports.add(self._port)
        for stream in self.streams:
            stream.state = "reset"

    def reply(self, request):
        self.requests.append(request[6:].hex())
        if request[7] != 3:
            return request
        data = self.value.to_bytes(2, "big") * request[11]
        return request[:5] + bytes((3 + len(data), request[6], 3, len(data))) + data

    def _on_stream(self, stream):
        self.streams.append(stream)
        stream.on_data = self._on_data

    def _on_data(self, stream):
        for request in messages(stream.received):
            stream.received = stream.received[len(request) :]
            stream.send(self.reply(request))
