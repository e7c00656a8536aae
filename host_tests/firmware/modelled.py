"""Runs one of `scenarios` on MicroPython, in simulated time: `modelled.py NAME`."""

import json
import sys

from scenarios import SCENARIOS

from port_models.bench import Bench

script, config, app, options = SCENARIOS[sys.argv[1]]
images = {"pico": "RPI_PICO", "pico_w": "RPI_PICO_W", "olimex_esp32_poe": "OLIMEX_ESP32_POE"}
# The millisecond counter wraps 400 ms into every scenario.
bench = Bench(images[config["board"]], ticks_ms=2**30 - 400)

import ram_flash  # noqa: E402

from port_models import thermometers  # noqa: E402
from port_models.clock import clock  # noqa: E402
from port_models.cpu import cpu  # noqa: E402
from port_models.field_device import FieldDevice  # noqa: E402


def with_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + crc.to_bytes(2, "little")


class Board:
    """What a scenario has. Times are milliseconds, and the generators need `yield from`."""

    def __init__(self):
        self.bench, self.config, self.files = bench, config, ram_flash
        self.flash = ram_flash.formatted("VfsLfs2")
        self.line = bench.connect(0 if bench.port == "rp2" else 1, baud=19200, char_bits=11)
        self.edges = {pin: bench.watch(pin) for pin in options.get("watch", ())}
        if options["sensors"] is not None:
            self.wire = thermometers.attach(bench, 15, options["sensors"])
        self.configure()
        if app:
            ram_flash.write("app.py", app)

    def configure(self, **changes):
        ram_flash.write("config.json", json.dumps(config | changes))

    def field_device(self):
        """Unit 5, on UART 1."""
        device = FieldDevice(5, lambda: 3000)
        bench.connect(1).respond(device.answer)
        return device

    def now(self):
        return bench.now_us / 1000

    def wait(self, duration):
        yield duration * 1000

    def booted(self):
        while "modboard ready" not in bench.console and "modboard stopped" not in bench.console:
            yield 1000

    def restart(self):
        """Without warning, as a power cut is."""
        resets = len(bench.resets)
        bench.console = ""
        clock.create_alarm(lambda: cpu.halt("reset")).schedule(0)
        while len(bench.resets) == resets:
            yield 1000
        yield from self.booted()

    def ask(self, pdu, unit=1):
        """The reply's PDU in hexadecimal, or None for silence."""
        request = with_crc(bytes([unit]) + bytes.fromhex(pdu.replace(" ", "")))
        reply = (yield from self.line.exchange(request, 60e3)).reply
        if not reply or reply != with_crc(bytes([unit]) + reply[1:-2]):
            return None
        return reply[1:-2].hex()

    def read(self, function, address, count=1, unit=1):
        reply = yield from self.ask(f"{function:02x}{address:04x}{count:04x}", unit)
        assert reply and int(reply[:2], 16) == function, reply
        if function <= 2:
            return [int(reply[4:6], 16) >> bit & 1 for bit in range(count)]
        return [int(reply[at : at + 4], 16) for at in range(4, len(reply), 4)]

    def write(self, function, address, value, unit=1):
        pdu = f"{function:02x}{address:04x}{value * 0xFF00 if function == 5 else value:04x}"
        assert (yield from self.ask(pdu, unit)) == pdu


def play(board):
    if not options.get("from_power_up"):
        yield from board.booted()
    yield from script(board)
    assert not bench.errors, bench.errors
    return "passed"


def firmware():
    try:
        __import__("main")
    except SystemExit:  # as on a board, the REPL follows
        pass


bench.report(bench.run(firmware, play(Board()), limit_us=400e6))
