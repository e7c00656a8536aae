"""Modbus TCP on the emulated W5500-EVB-Pico, from a request's arrival to its reply's leaving.

    MODBOARD_W5500_IMAGE=W5500_EVB_PICO.uf2 make bench-lan

Time is simulated, so the figures repeat exactly and do not depend on the PC's load.
"""

import argparse
import os
import random
import statistics
import tempfile
from pathlib import Path

from harness import rtu
from lan.emulated import build, play, power_up
from lan.surroundings import Site, mbap, messages
from lan_rig import Stream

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
_random = random.Random(1)


def boot(image: Path, source: dict | str) -> tuple[Site, Stream]:
    """From a configuration, or the text of a main.py."""
    with tempfile.TemporaryDirectory() as scratch:
        flash = Path(scratch)
        if isinstance(source, str):
            (flash / "main.py").write_text(source)
        else:
            flash = build(flash, source)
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


def summary(times_ms: list[float]) -> str:
    return f"median {statistics.median(times_ms):.2f} ms, slowest {max(times_ms):.2f} ms"


def route(site: Site, stream: Stream, count: int) -> None:
    line = site.line
    line.respond(lambda request: (rtu("05 03 02 0007"), 3000))
    before, after = [], []
    for _ in range(count):
        site.rig.run(5000)  # the line's silence is no cost of the route's
        line.clear()
        taken_us = turnaround_ms(site, stream, "05 03 0000 0001") * 1e3
        sent = line.frames()[0]
        before.append((sent.start_us - (stream.received_us - taken_us)) / 1e3)
        after.append((stream.received_us - sent.end_us - 3000 - 7 * line.char_us) / 1e3)
    print(f"  route, TCP in to serial out: {summary(before)}")
    print(f"  route, serial in to TCP out: {summary(after)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40, help="requests of each kind")
    parser.add_argument("parts", nargs="*", default=["device", "route", "bare"])
    options = parser.parse_args()
    if not (name := os.environ.get("MODBOARD_W5500_IMAGE")):
        raise SystemExit("set MODBOARD_W5500_IMAGE to a W5500_EVB_PICO image (.uf2 or .bin)")
    image, count = Path(name), options.count
    if "device" in options.parts:
        print("With a fail-safe, a watchdog, a run LED and a debounced input")
        site, stream = boot(image, DEVICE)
        for label, message in REQUESTS.items():
            times = [turnaround_ms(site, stream, message) for _ in range(count)]
            print(f"  {label}: {summary(times)}", flush=True)
    if "route" in options.parts:
        print("The same as a gateway, at 19200 baud")
        route(*boot(image, GATEWAY), count)
    if "bare" in options.parts:
        site, stream = boot(image, _BARE)
        times = [turnaround_ms(site, stream, REQUESTS["read 1"]) for _ in range(count)]
        print(f"A bare asyncio task with a fixed reply\n  read 1: {summary(times)}")


if __name__ == "__main__":
    main()
