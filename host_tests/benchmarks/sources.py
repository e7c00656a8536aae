"""What sourced values cost on the emulated W5500-EVB-Pico, beside the page.

    MODBOARD_W5500_IMAGE=W5500_EVB_PICO.uf2 make bench-sources

Four meters on RS485 give float32 volts, which are served as named tenths in an int16.
"""

import os
import re
import statistics
import struct
import tempfile
from pathlib import Path
from typing import Any

from harness import rtu
from lan.emulated import build, play, power_up
from lan.surroundings import Site
from lan_bench import turnaround_ms

_DEVICES, _FEW, _MANY = 4, 4, 64
_WANTED_SPARE = 25 * 1024
_PROBE_PIN = 22
_PROBE = f"""
import gc, machine
def report(pin):
    gc.collect()
    print("<", gc.mem_free(), ">")
machine.Pin({_PROBE_PIN}, 0).irq(report, 8)
"""


def configuration(count: int) -> dict[str, Any]:
    def entry(number: int) -> dict[str, Any]:
        place, meter = divmod(number, _DEVICES)
        source = {"poll": f"meter{meter}", "table": "input_registers", "address": 2 * place}
        return {
            "address": number,
            "name": f"meter{meter}_volts{place}",
            "type": "int16",
            "scale": 0.1,
            "unit_of_measurement": "V",
            "on_lost": "refuse",
            "source": source | {"type": "float32"},
        }

    return {
        "board": "w5500_evb_pico",
        "log": "info",
        "serial": {"rs485": {"baud": 115200}},
        "servers": [{"transport": "tcp"}],
        "web": {},
        "clients": {"bus": {"transport": "rtu"}},
        "polls": [{"name": f"meter{n}", "client": "bus", "unit": 10 + n} for n in range(_DEVICES)],
        "input_registers": [entry(number) for number in range(count)],
    }


def meters(request: bytes) -> tuple[bytes, float]:
    """Entry n is to read 2300 + n."""
    unit, function, first, count = struct.unpack(">BBHH", request[:6])
    places = range(first // 2, (first + count) // 2)
    volts = [230 + (place * _DEVICES + unit - 10) / 10 for place in places]
    return rtu(struct.pack(f">3B{len(volts)}f", unit, function, count * 2, *volts)), 5000


def spare_bytes(site: Site) -> int:
    """The most of a few, since a running function's frame counts too."""
    for level in (True, False) * 3:
        site.rig.drive(_PROBE_PIN, level)
        site.rig.run(60e3)
    return max(map(int, re.findall(rb"< (\d+) >", site.rig.console)[-3:]))


def measure(image: Path, count: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        flash = build(Path(scratch), configuration(count))
        (flash / "boot.py").write_text(_PROBE)
        site = power_up(image, flash)
    site.line.respond(meters)
    site.rig.run_until_printed(b"up at")
    site.rig.run(1e6)
    for path in ("/", "/api/status", "/api/values", "/api/health"):
        page = play(site, site.connect(80))
        page.send(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        play(site, site.expect(lambda page=page: page.state != "open", 5000, path))
        assert page.received.startswith(b"200", 9), page.received
        page.close()
    stream, times, end_ms = play(site, site.connect()), [], site.now + 1000
    while site.now < end_ms:  # a whole cycle
        times.append(turnaround_ms(site, stream, f"01 04 0000 {count:04x}"))
        assert stream.received[9:] == struct.pack(f">{count}h", *range(2300, 2300 + count))
        site.rig.run(20e3)
    spare = spare_bytes(site)
    assert "Error" not in site.console, site.console
    took = f"median {statistics.median(times):.1f} ms, slowest {max(times):.1f} ms"
    print(f"{count} values: {spare:,} bytes to spare; a read of them all: {took}", flush=True)
    return spare


def main() -> None:
    if not (image := os.environ.get("MODBOARD_W5500_IMAGE")):
        raise SystemExit("set MODBOARD_W5500_IMAGE to a W5500_EVB_PICO image (.uf2 or .bin)")
    few, many = measure(Path(image), _FEW), measure(Path(image), _MANY)
    print(f"Each value, with its name and its row on the page: {(few - many) // (_MANY - _FEW)} B")
    print(f"25 kB to spare: {'met' if many >= _WANTED_SPARE else 'missed'}")


if __name__ == "__main__":
    main()
