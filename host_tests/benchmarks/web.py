"""What the web page costs a gateway, in turnaround and RAM.

    make bench-web

It measures the simulator, and with MODBOARD_PICO_IMAGE set, the emulated Pico too. That image has
no network, so stand-ins take the place of its sockets and play the browser.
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
from modboard_tools.bundle import flash_files
from modboard_tools.configuration import checked

GATEWAY: dict[str, Any] = {
    "board": "pico_w",
    "serial": {"rs485": {"baud": 115200}, "field": {"uart": 1, "tx": 4, "rx": 5}},
    "servers": [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp"}],
    "coils": [{"address": n, "name": f"relay {n}", "pin": 8 + n} for n in range(8)],
    "holding_registers": [{"address": 0, "count": 125}]
    + [{"address": 200 + 2 * n, "name": f"value {n}", "type": "float32"} for n in range(8)],
    "clients": {"bus": {"transport": "rtu", "line": "field"}},
    "routes": [{"units": ["2-247"], "client": "bus"}],
}
WITH_PAGE = GATEWAY | {"web": {"password": "x"}}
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
# The Pico's boot.py. An edge on pin 20 prints the heap; each on pin 21 brings the next request.
_STAND_INS = """
import gc, io, machine, sys, time
class Socket(io.IOBase):
    AF_INET = SOCK_STREAM = SOL_SOCKET = SO_REUSEADDR = 0
    port = unread = None
    def socket(self, *_): return Socket()
    def getaddrinfo(self, host, port, *_): return [[(host, port)]]
    def bind(self, address): self.port = address[1]
    def listen(self, *_): pass
    setblocking = setsockopt = listen
    def ioctl(self, request, events):
        return events if not self.port or (self.port == 80 and waiting) else 0
    def accept(self):
        peer = Socket()
        peer.unread = open("request.%d" % waiting.pop(), "rb")
        return peer, ("127.0.0.1", 1)
    def readinto(self, buffer): return self.unread.readinto(buffer)
    def write(self, data, size):
        self.status = getattr(self, "status", bytes(data[9:12]))
        return size
    def close(self): print("closed", self.status)
waiting, asked = [], iter(range(1000))
sys.modules["socket"] = sys.modules["network"] = Socket()
def probe(pin):
    started = time.ticks_ms()
    gc.collect()
    took = time.ticks_diff(time.ticks_ms(), started)
    print("<heap %d bytes, collected in %d ms>" % (gc.mem_alloc() - bare, took))
machine.Pin(20, 0).irq(probe, 8)
machine.Pin(21, 0).irq(lambda _: waiting.append(next(asked)), 8)
gc.collect()
bare = gc.mem_alloc()
"""
_BALLAST = "ballast = bytearray(gc.mem_free() - 180_000)\ngc.collect()\nbare = gc.mem_alloc()\n"
# About as much head as Chromium sends.
_HEADERS = "Host: 127.0.0.1\r\nAuthorization: Basic Ong=\r\n" + f"Accept: {'x' * 40}\r\n" * 8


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
    """A build for the Pico W on the emulated Pico, with the browser's requests as files."""

    def __init__(
        self, image: Path, config: dict[str, Any], requests: list[str], worst_case: bool = False
    ) -> None:
        from pico_rig import Pico

        with tempfile.TemporaryDirectory() as folder:
            path, flash = Path(folder, "config.json"), Path(folder, "flash")
            path.write_text(json.dumps(config))
            files = flash_files(checked(path), path, None) | {"boot.py": _STAND_INS.encode()}
            files |= {f"request.{n}": text.encode() for n, text in enumerate(requests)}
            if worst_case:  # a Pico W's heap, and the board's own checker at start-up
                files["boot.py"] += _BALLAST.encode()
                files["config.json"] += b"\n"
            for name, data in files.items():
                (flash / name).parent.mkdir(parents=True, exist_ok=True)
                (flash / name).write_bytes(data)
            self.pico = Pico(image, flash, de_pin=2)
        self.pico.run_until_printed(b"modboard ready")
        self._random = random.Random(1)

    def heap(self) -> str:
        start = len(self.pico.console)
        self._pulse(20)
        deadline = self.pico.now_us + 1e6
        while b">" not in self.pico.console[start:]:
            self.pico.run(5e3)
            if self.pico.now_us > deadline:
                raise SystemExit(f"the heap was not printed: {self.pico.console.decode()}")
        return re.findall(r"<(.*)>", self.pico.console.decode())[-1]

    def turnaround_ms(self) -> float:
        self.pico.run(2000 + self._random.random() * 3000)
        seen = self.pico.exchange(rtu("01" + _READ), timeout_us=10e6)
        if seen.reply != rtu("01 03 02 0000"):
            raise SystemExit(f"a reply was lost: {self.pico.console.decode()}")
        return (seen.turnaround_us or 0) / 1e3

    def during(self, count: int) -> str:
        """Turnarounds only while the next `count` requests are being served."""
        times, started = [], self.pico.now_us
        for _ in range(count):
            closed = self.pico.console.count(b"closed")
            self._pulse(21)
            while self.pico.console.count(b"closed") == closed:
                times.append(self.turnaround_ms())
        codes = set(re.findall(r"closed b'(\d+)", self.pico.console.decode())[-count:])
        each_ms = (self.pico.now_us - started) / count / 1e3
        return f"{summary(times)}; HTTP {', '.join(sorted(codes))} in {each_ms:.0f} ms"

    def _pulse(self, pin: int) -> None:
        for level in (True, False):
            self.pico.drive(pin, level)
            self.pico.run(2e3)


def emulated_pico(image: Path) -> None:
    print("Emulated Pico. RTU turnaround at 115200 baud: median / 99th percentile / slowest")
    chip = Chip(image, GATEWAY, [])
    print(f"  no web key: {summary([chip.turnaround_ms() for _ in range(20)])}; {chip.heap()}")
    with_page(image, worst_case=False)
    print("The same in a 180 kB heap, with config.json edited on the board")
    with_page(image, worst_case=True)


def with_page(image: Path, worst_case: bool) -> None:
    text = json.dumps(WITH_PAGE)
    paths = ["/", *LIVE_VIEW, *["/api/health", "/api/frames"] * 2]
    requests = [f"GET {path} HTTP/1.1\r\n{_HEADERS}\r\n" for path in [*paths, "/api/config"]] + [
        f"POST {path} HTTP/1.1\r\n{_HEADERS}Content-Length: {len(text)}\r\n\r\n{text}"
        for path in ("/api/config/check", "/api/config?check=later")
    ]
    chip = Chip(image, WITH_PAGE, requests, worst_case)
    print(f"  page closed: {summary([chip.turnaround_ms() for _ in range(20)])}; {chip.heap()}")
    for label, count in (
        ("loading the page", 1),
        ("live view", len(LIVE_VIEW)),
        ("bus health", 4),
        ("showing the configuration", 1),
        (f"checking its {len(text)} bytes", 1),
        ("saving it unchecked", 1),
    ):
        print(f"  {label}: {chip.during(count)}; {chip.heap()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each case on the simulator")
    simulator(parser.parse_args().seconds)
    if image := os.environ.get("MODBOARD_PICO_IMAGE"):
        emulated_pico(Path(image))


if __name__ == "__main__":
    main()
