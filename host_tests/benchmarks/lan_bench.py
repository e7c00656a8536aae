"""Modbus TCP on the emulated W5500-EVB-Pico, from a request's arrival to its reply's leaving.

    MODBOARD_W5500_IMAGE=W5500_EVB_PICO.uf2 make bench-lan

Time is simulated, so the figures repeat exactly and do not depend on the PC's load.
MODBOARD_W5500_FROZEN_IMAGE adds a column for an image built from this checkout with manifest.py.
"""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

from harness import rtu
from lan.emulated import build_for, images, play, power_up
from lan.surroundings import Site, mbap, messages
from lan_rig import Stream

Figures = dict[str, str]

REQUESTS = {
    "read 1": "01 03 0000 0001",
    "read 125": "01 03 0000 007d",
    "write 123": "01 10 0000 007b f6" + "5a" * 246,
}
DEVICE = {
    "board": "w5500_evb_pico",
    "log": "info",
    "servers": [{"transport": "tcp"}],
    "coils": [{"address": 0, "pin": 6}],
    "discrete_inputs": [{"address": 0, "pin": 3, "pull": "up", "debounce_ms": 20}],
    "holding_registers": [{"address": 0, "count": 125}],
    "failsafe": {"timeout_ms": 1000},
    "watchdog": {"timeout_ms": 2000},
    "leds": {"run": {"pin": "LED"}},
}
GATEWAY = DEVICE | {
    "serial": {"rs485": {"baud": 19200}},
    "clients": {"bus": {"transport": "rtu", "line": "rs485"}},
    "routes": [{"units": [5], "client": "bus"}],
}
# The least that any asyncio server can do: it answers every request with the same 11 bytes.
_BARE = """
import asyncio, network, socket, time
interface = network.WIZNET5K()
interface.active(True)
while not interface.isconnected():
    time.sleep_ms(50)
listener = socket.socket()
listener.bind(("0.0.0.0", 502))
listener.listen(2)
print("up at")
sock = listener.accept()[0]
sock.setblocking(False)
def serve(sock, request=bytearray(520), reply=b"\\0\\1\\0\\0\\0\\5\\1\\3\\2\\0\\0"):
    while True:
        yield asyncio.core._io_queue.queue_read(sock)
        sock.readinto(request)
        sock.write(reply)
asyncio.run(serve(sock))
"""
_DEVICE_DELAY_US = 3000
_random = random.Random(1)


def boot(image: Path, source: dict | str) -> tuple[Site, Stream]:
    """From a configuration, or the text of a main.py."""
    with tempfile.TemporaryDirectory() as scratch:
        flash = Path(scratch)
        if isinstance(source, str):
            (flash / "main.py").write_text(source)
        else:
            flash = build_for(image, flash, source)
        site = power_up(image, flash)
    site.rig.run_until_printed(b"up at")
    return site, play(site, site.connect())


def turnaround_ms(site: Site, stream: Stream, message: str) -> float:
    site.rig.run(1000 + _random.random() * 3000)  # so as to meet the firmware's timers by chance
    arrival_us = site.rig.now_us + site.host.delay_us
    stream.received.clear()
    stream.send(mbap(message))
    play(site, site.expect(lambda: messages(stream.received), 2000, "a reply"))
    if stream.received[7] > 0x7F:
        raise SystemExit(f"{message[:15]} was refused: {stream.received.hex()}")
    return (stream.received_us - arrival_us) / 1e3


def device(image: Path, count: int) -> Figures:
    """With a fail-safe, a watchdog, a run LED and a debounced input."""
    site, stream = boot(image, DEVICE)
    times = [
        [turnaround_ms(site, stream, each) for _ in range(count)] for each in REQUESTS.values()
    ]
    return {
        "TCP, median: " + " / ".join(REQUESTS): _cell(*map(statistics.median, times)),
        f"TCP, slowest of {3 * count}": _cell(max(map(max, times))),
    }


def route(image: Path, count: int) -> Figures:
    """What a read through the gateway takes beyond its two frames and the device's own delay."""
    site, stream = boot(image, GATEWAY)
    line, reply = site.line, rtu("05 03 02 0007")
    line.respond(lambda request: (reply, _DEVICE_DELAY_US))
    before, after = [], []
    for _ in range(count):
        site.rig.run(5000)  # the line's silence is no cost of the route's
        line.clear()
        taken_us = turnaround_ms(site, stream, "05 03 0000 0001") * 1e3
        sent = line.frames()[0]
        replied_us = sent.end_us + _DEVICE_DELAY_US + len(reply) * line.char_us
        before.append((sent.start_us - (stream.received_us - taken_us)) / 1e3)
        after.append((stream.received_us - replied_us) / 1e3)
    added = [sum(pair) for pair in zip(before, after, strict=True)]
    return {
        "A route at 19200, median: TCP in to serial out / serial in to TCP out": _cell(
            statistics.median(before), statistics.median(after)
        ),
        "What it adds to the serial time: median / slowest": _cell(
            statistics.median(added), max(added)
        ),
    }


def bare(image: Path, count: int) -> Figures:
    site, stream = boot(image, _BARE)
    times = [turnaround_ms(site, stream, REQUESTS["read 1"]) for _ in range(count)]
    return {"A bare asyncio task with a fixed reply, median": _cell(statistics.median(times))}


def _cell(*times_ms: float) -> str:
    return " / ".join(f"{each:.2f}" for each in times_ms) + " ms"


def main() -> None:
    parts = {part.__name__: part for part in (device, route, bare)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="requests of each kind")
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    found = images("W5500")
    print("| Emulated W5500-EVB-Pico |", " | ".join(found), "|")
    print("|---" * (len(found) + 1) + "|")
    for name in options.parts:
        columns = [parts[name](image, options.count) for image in found.values()]
        for row in columns[0]:
            print(f"| {row} |", " | ".join(column[row] for column in columns), "|", flush=True)


if __name__ == "__main__":
    main()
