"""What the web page costs a gateway, in turnaround and RAM.

    make bench-web

It measures the simulator, and with MODBOARD_W5500_IMAGE set, the emulated W5500-EVB-Pico too.
MODBOARD_W5500_FROZEN_IMAGE adds an image that was built from this checkout with manifest.py.
"""

import argparse
import json
import os
import random
import re
import socket
import statistics
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import Sim, rtu
from lan.emulated import build_for, images, play, power_up
from lan.scenarios import PASSWORD, browse
from lan.surroundings import mbap, messages

GATEWAY: dict[str, Any] = {
    "board": "w5500_evb_pico",
    "log": "info",
    "serial": {"rs485": {"baud": 115200}, "field": {"uart": 1, "tx": 4, "rx": 5}},
    "servers": [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp"}],
    "coils": [{"address": n, "name": f"relay {n}", "pin": 8 + n} for n in range(8)],
    "holding_registers": [{"address": 0, "count": 125}]
    + [{"address": 200 + 2 * n, "name": f"value {n}", "type": "float32"} for n in range(8)],
    "clients": {"bus": {"transport": "rtu", "line": "field"}},
    "routes": [{"units": ["2-247"], "client": "bus"}],
}
WITH_PAGE = GATEWAY | {"web": {"password": PASSWORD}}
LIVE_VIEW = ["/api/values"] * 4 + ["/api/status"]
_REST_S = 0.4  # as the page rests
_READ = "03 0000 0001"

_APP = """
import gc
def setup(device):
    def measure(address, count):
        gc.collect()
        device.model.holding_registers[address] = gc.mem_alloc() // 16
    device.model.holding_registers.on_read(124, 1, measure)
"""
# The board's boot.py. An edge on pin 22 prints the heap.
_PROBE = """
import gc, machine, time
def probe(pin):
    started = time.ticks_ms()
    gc.collect()
    took = time.ticks_diff(time.ticks_ms(), started)
    print("<heap %d bytes, collected in %d ms>" % (gc.mem_alloc() - bare, took))
machine.Pin(22, 0).irq(probe, 8)
gc.collect()
bare = gc.mem_alloc()
"""
_BALLAST = "ballast = bytearray(max(0, gc.mem_free() - 180_000))\nbare = gc.mem_alloc()\n"
# About as much head as Chromium sends.
_HEADERS = f"Accept: {'x' * 40}\r\n" * 8


def summary(times_ms: list[float]) -> str:
    ordered = sorted(times_ms)
    figures = (statistics.median(ordered), ordered[len(ordered) * 99 // 100], ordered[-1])
    return " / ".join(f"{figure:.2f}" for figure in figures) + f" ms, of {len(ordered)}"


def simulator(seconds: float) -> None:
    print("Simulator, unix MicroPython. TCP round trip: median / 99th percentile / slowest")
    for label, config in (("no web key", GATEWAY), ("page closed", WITH_PAGE)):
        with (
            tempfile.TemporaryDirectory() as folder,
            Sim(config, folder, "--heap-kb", "360", app=_APP) as sim,
        ):
            _round_trips(sim, label, seconds, lambda sim: time.sleep(_REST_S))
            if "web" in config:
                _round_trips(sim, "live view open", seconds, _browse)
                _round_trips(sim, "stuck browser", seconds, _stick)


def _browse(sim: Sim) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path in LIVE_VIEW:
        opener.open(f"http://127.0.0.1:{sim.port(80)}{path}").read()
        time.sleep(_REST_S)


def _stick(sim: Sim) -> None:
    with socket.create_connection(("127.0.0.1", sim.port(80))) as stuck:
        stuck.sendall(b"GET / HTTP/1.1\r\nHost")
        stuck.recv(1)


def _round_trips(sim: Sim, label: str, seconds: float, meanwhile: Callable[[Sim], None]) -> None:
    tcp, times, end = sim.tcp(), [], time.monotonic() + seconds

    def repeat() -> None:
        while time.monotonic() < end:
            meanwhile(sim)

    browser = threading.Thread(target=repeat)
    browser.start()
    while time.monotonic() < end:
        started = time.perf_counter()
        tcp.ask(_READ)
        times.append((time.perf_counter() - started) * 1e3)
        time.sleep(0.001)
    browser.join()
    heap = int(tcp.ask("03 007c 0001")[6:].replace(" ", ""), 16) * 16
    tcp.close()
    print(f"  {label}: {summary(times)}; heap {heap:,} bytes")


class Chip:
    """The emulated board, with a serial master and a TCP master that ask in turn."""

    def __init__(self, image: Path, config: dict[str, Any], worst_case: bool = False) -> None:
        with tempfile.TemporaryDirectory() as folder:
            flash = build_for(image, Path(folder), config)
            (flash / "boot.py").write_text(_PROBE + _BALLAST * worst_case)
            if worst_case:  # so that the board's own checker runs at start-up
                (flash / "config.json").write_text(json.dumps(config) + "\n")
            self.site = power_up(image, flash)
        self.pico = self.site.rig
        self.pico.run_until_printed(b"up at")
        self._master = play(self.site, self.site.connect())
        self._random = random.Random(1)

    def heap(self) -> str:
        self.pico.console.clear()
        for level in (True, False):
            self.pico.drive(22, level)
            self.pico.run(2e3)
        self.pico.run_until_printed(b">", 1e6)
        return re.findall(r"<(.*)>", self.site.console)[-1]

    def idle(self) -> str:
        return self._summary([self._turnarounds_ms() for _ in range(20)])

    def during(self, lines: list[str], body: str = "") -> str:
        """Turnarounds only while these requests are being served."""
        times, codes, started = [], set(), self.site.now
        for line in lines:
            stream = browse(self.site, line, body, _HEADERS)
            while stream.state in ("opening", "open"):
                times.append(self._turnarounds_ms())
            codes.add(stream.received[9:12].decode())
        each_ms = (self.site.now - started) / len(lines)
        return f"{self._summary(times)}; HTTP {', '.join(sorted(codes))} in {each_ms:.0f} ms"

    def _summary(self, times: list[dict[str, float]]) -> str:
        return "; ".join(f"{key} {summary([each[key] for each in times])}" for key in times[0])

    def _turnarounds_ms(self) -> dict[str, float]:
        """Both ask at once, so that neither misses a stall while the other waits."""
        site, master = self.site, self._master
        self.pico.run(2000 + self._random.random() * 3000)
        master.received.clear()
        master.send(mbap("01" + _READ))
        asked = site.now
        seen = self.pico.exchange(rtu("01" + _READ), timeout_us=10e6)
        if seen.reply != rtu("01 03 02 0000"):
            raise SystemExit(f"a reply was lost: {site.console}")
        play(site, site.expect(lambda: messages(master.received), 10000, "a reply"))
        return {"RTU": (seen.turnaround_us or 0) / 1e3, "TCP": master.received_us / 1e3 - asked}


def emulated_board(kind: str, image: Path) -> None:
    print(f"Emulated board, {kind}. RTU is at 115200 baud. Median / 99th percentile / slowest")
    chip = Chip(image, GATEWAY)
    print(f"  no web key: {chip.idle()}; {chip.heap()}")
    with_page(image, worst_case=False)
    print("The same in a 180 kB heap, with config.json edited on the board")
    with_page(image, worst_case=True)


def with_page(image: Path, worst_case: bool) -> None:
    text = json.dumps(WITH_PAGE)
    chip = Chip(image, WITH_PAGE, worst_case)
    print(f"  page closed: {chip.idle()}; {chip.heap()}")
    for label, lines, body in (
        ("loading the page", ["GET /"], ""),
        ("live view", ["GET " + path for path in LIVE_VIEW], ""),
        ("bus health", ["GET /api/health", "GET /api/frames"] * 2, ""),
        ("showing the configuration", ["GET /api/config"], ""),
        (f"checking its {len(text)} bytes", ["POST /api/config/check"], text),
    ):
        print(f"  {label}: {chip.during(lines, body)}; {chip.heap()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each simulator case, or 0")
    if seconds := parser.parse_args().seconds:
        simulator(seconds)
    if os.getenv("MODBOARD_W5500_IMAGE") or os.getenv("MODBOARD_W5500_FROZEN_IMAGE"):
        for kind, image in images("W5500").items():
            emulated_board(kind, image)


if __name__ == "__main__":
    main()
