"""The heap on the emulated chip, beside the project's limits and what `modboard check` estimates.

    make bench-memory                     every subject whose image is named
    ... memory.py slave my-config.json    some subjects, or configurations of your own

MODBOARD_PICO_IMAGE, MODBOARD_W5500_IMAGE and MODBOARD_PICO_W_IMAGE name stock images. With FROZEN_
before IMAGE, they name images built from this checkout with manifest.py. It fails if an estimate
is more than 15% off. A running page has shown its values; a visited one, its other tabs too.
"""

import argparse
import json
import os
import re
import sys
import tempfile
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from harness import ROOT, rtu
from lan.emulated import play, power_up
from lan.scenarios import PASSWORD, body_of, browse
from lan.surroundings import Site, mbap
from lan_rig import SSID
from local_bench import every_kind, module
from modboard_tools.bundle import flash_files
from modboard_tools.configuration import checked
from modboard_tools.folder import write_folder
from modboard_tools.frozen import Frozen
from modboard_tools.memory import Estimator
from pico_bench import EACH_FUNCTION, device, slave
from pico_rig import Pico

_IMAGES = {"pico": "PICO", "w5500_evb_pico": "W5500", "pico_w": "PICO_W"}
_COLUMNS = ("running", "visited", "starting", "checking", "heap", "limit")
_MOST_ERROR = 0.15
_PROBE_PIN = 22
# As boot.py. A timer notes the most that is alive until the first edge on a pin. Each edge prints
# that, and what is alive now. The board's checker has run by the time that the map is made.
_PROBE = f"""
import gc, machine, sys
def probe(peaks=[0, 0], timer=machine.Timer()):
    def alive():
        gc.collect()
        return gc.mem_alloc()
    def sample(_):
        checking = "modboard.config" in sys.modules
        peaks[checking] = max(peaks[checking], alive())
        timer.init(mode=0, period=max(peaks) // 2000, callback=sample)
    def report(_):
        timer.deinit()
        print("<", alive(), peaks[0], peaks[1], ">")
    machine.Pin({_PROBE_PIN}, 0).irq(report, 8)
    sample(None)
probe()
"""
_WEIGH = "import gc; gc.collect(); print('(', gc.mem_alloc(), gc.mem_free(), ')')"


@dataclass(frozen=True)
class Subject:
    config: dict[str, Any]
    limit_kb: int | None = None
    frozen: bool = False
    edited: bool = False  # so that the board's own checker runs


def floats(count: int) -> dict[str, Any]:
    entry = {"type": "float32", "min": 0, "max": 250.5}
    entries = [{"address": 2 * n, "name": f"value_{n}", **entry} for n in range(count)]
    return {"board": "pico", "holding_registers": entries}


def example(name: str) -> dict[str, Any]:
    return json.loads((ROOT / "examples" / name / "config.json").read_text())


def meter(number: int) -> dict[str, Any]:
    table = {"read": "input_registers", "count": 2, "local": "input_registers"}
    commands = [
        table | {"address": address, "local_address": 100 * number + offset} | more
        for address, offset, more in (
            (0, 0, {"on_lost": "clear"}),
            (12, 2, {"on_lost": "clear"}),
            (342, 4, {"period_ms": 10000}),
        )
    ]
    health = {"local": "discrete_inputs", "local_address": 3 * number - 3}
    poll = {"name": f"meter{number}", "client": "bus", "unit": number, "cycle_ms": 1000}
    return poll | {"health": health, "commands": commands}


WITH_SOURCES = example("energy-meters") | {
    "routes": [{"units": [11, 12, 13], "client": "bus"}],
    "web": {"password": PASSWORD},
    "failsafe": {"timeout_ms": 5000},
    "watchdog": {"timeout_ms": 8000},
}
# The limits are for that example as it is written with commands, which load less.
GATEWAY = WITH_SOURCES | {
    "discrete_inputs": [{"address": 0, "count": 9}],
    "input_registers": [
        {"address": 100 * number + 2 * place, "name": f"meter{number}_{name}", "type": "float32"}
        for number in (1, 2, 3)
        for place, name in enumerate(("volts", "watts", "kwh"))
    ],
    "polls": [meter(number) for number in (1, 2, 3)],
}
WIFI = {"board": "pico_w", "network": {"ssid": SSID}}
SUBJECTS = {
    "slave": Subject(slave(115200), 56),
    "gateway": Subject(GATEWAY, 140),
    "slave-frozen": Subject(slave(115200), 28, frozen=True),
    "gateway-frozen": Subject(GATEWAY, 62, frozen=True),
    "gateway-frozen-wifi": Subject(GATEWAY | WIFI, 62, frozen=True),  # this image holds it all
    "slave-edited": Subject(slave(115200), edited=True),
    "gateway-edited": Subject(GATEWAY, edited=True),
    "gateway-sources": Subject(WITH_SOURCES),
    "device": Subject(device(115200)),
    "wall-button": Subject(example("wall-button")),
    "32-rules": Subject(module(), 110),
    "every-kind": Subject(every_kind()),
    "40000-registers": Subject(slave(115200, input_registers=[{"address": 0, "count": 40000}])),
    "300-floats": Subject(floats(300)),
    "300-floats-edited": Subject(floats(300), edited=True),
    "100-floats-page": Subject(
        floats(100) | {"board": "w5500_evb_pico", "web": {"password": PASSWORD}}
    ),
}


@cache
def bare(image: Path, boot: str = "") -> tuple[int, int]:
    """The bytes that are in use and free, with no firmware."""
    with tempfile.TemporaryDirectory() as flash:
        Path(flash, "boot.py").write_text(boot)
        Path(flash, "main.py").write_text("import time; time.sleep(0.5); " + _WEIGH)
        pico = Pico(image, Path(flash))
    pico.run_until_printed(b" )")
    used, free = re.findall(rb"\( (\d+) (\d+) \)", pico.console)[0]
    return int(used), int(free)


def heap(site: Site, image: Path) -> list[int]:
    """Now, and at most while starting and while checking. A running function's frame counts too."""
    for level in (True, False) * 2:
        site.rig.drive(_PROBE_PIN, level)
        site.rig.run(60e3)
    found = re.findall(rb"< (\d+) (\d+) (\d+) >", site.rig.console)[-2:]
    probe = bare(image, _PROBE)[0] - bare(image)[0]
    return min([int(number) - probe for number in numbers] for numbers in found)


def look_at(site: Site, *paths: str) -> None:
    for path in paths:
        stream = browse(site, "GET " + path)
        play(site, site.expect(partial(body_of, stream), 5000, path))


def zeros(request: bytes) -> tuple[bytes, float] | None:
    """The reply to a read of registers. The first request may have been under way."""
    if len(request) != 8:
        return None
    return rtu(f"{request[:2].hex()}{2 * request[5]:02x}" + "0000" * request[5]), 5000


def use(site: Site, config: dict[str, Any]) -> None:
    """Each server gets requests, each poll gets replies, and the page is looked at."""
    if any("line" in client for client in config.get("clients", {}).values()):
        site.line.respond(zeros)
    if "network" in config:
        site.rig.run(6e6 if "ssid" in config["network"] else 1.5e6)  # joining, and DHCP
    for server in config["servers"]:
        if "line" in server:
            for request in EACH_FUNCTION:
                site.rig.exchange(request)
        elif server["transport"] == "tcp":
            stream = play(site, site.connect(server["port"]))
            for unit in (1, 11):
                stream.send(mbap(f"{unit:02x} 04 0064 0002"))
                site.rig.run(100e3)
    if "web" in config:
        look_at(site, "/", "/api/status", "/api/values")


def measure(name: str, subject: Subject, image: Path) -> bool:
    """Prints its row, and gives whether the estimates hold."""
    frozen = Frozen.within(image.read_bytes())
    with tempfile.TemporaryDirectory() as scratch:
        path, flash = Path(scratch, "config.json"), Path(scratch, "flash")
        path.write_text(json.dumps(subject.config))
        plan = checked(path)
        files = flash_files(plan, path, None, frozen=frozen) | {"boot.py": _PROBE.encode()}
        files["config.json"] += b"\n" * subject.edited
        write_folder(files, flash)
        site = power_up(image, flash, wifi=plan.board["name"] == "pico_w")
    estimate = Estimator(plan, frozen).estimate()
    site.rig.run_until_printed(b"modboard ready", 120e6)
    _, starting, checking = heap(site, image)
    use(site, plan.config)
    running = heap(site, image)[0]
    measured = {"running": running, "starting": starting}
    if subject.edited:  # the checker's names then stay in RAM, which `check` leaves to its margin
        measured = {"checking": checking}
    elif "password" in plan.config.get("web", ()):
        look_at(site, "/api/health", "/api/frames", "/api/config")
        measured["visited"] = heap(site, image)[0]
    if b"Error" in site.rig.console:
        raise SystemExit(f"{name}: {site.rig.console.decode()}")
    errors = {key: getattr(estimate, key) / size - 1 for key, size in measured.items()}
    cells = {"running": f"{running:,}", "heap": f"{sum(bare(image)) // 1024} kB"}
    cells |= {key: f"{measured[key]:,} ({errors[key]:+.0%})" for key in measured}
    if limit := subject.limit_kb:
        cells["limit"] = f"{limit} kB, {'met' if running <= limit * 1024 else 'missed'}"
    print_row(name, *(cells.get(column, "") for column in _COLUMNS))
    return all(abs(error) <= _MOST_ERROR for error in errors.values())


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("subjects", nargs="*", default=SUBJECTS, help=", ".join(SUBJECTS))
    print_row("Bytes (the estimate's error)", *map(str.capitalize, _COLUMNS))
    print_row(*["---"] * (1 + len(_COLUMNS)))
    verdicts = []
    for name in parser.parse_args().subjects:
        subject = SUBJECTS.get(name) or Subject(json.loads(Path(name).read_text()))
        board = _IMAGES[subject.config["board"]]
        variable = f"MODBOARD_{board}_{'FROZEN_' * subject.frozen}IMAGE"
        if image := os.environ.get(variable):
            verdicts.append(measure(name, subject, Path(image)))
        else:
            print_row(name, f"set {variable}")
    sys.exit(not (verdicts and all(verdicts)))


if __name__ == "__main__":
    main()
