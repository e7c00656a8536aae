"""What can be soaked. Each serves `reference.MAP` on TCP, UDP and a serial line."""

import os
import socket
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from reference import MAP

from harness import ROOT, Sim, wait_until
from modboard_tools.bundle import compile_all
from modboard_tools.sim.runtime import micropython_command

_HERE = Path(__file__).parent
# The far end of the serial line, and a way to get what the subject has printed since it started.
Subject = Iterator[tuple[int, Callable[[], str]]]


@contextmanager
def library(port: int, heap_kb: int, folder: Path) -> Subject:
    files = {str(path.relative_to(ROOT / "lib")): path for path in ROOT.glob("lib/**/*.py")}
    files = {name: path for name, path in files.items() if not _is_for_the_pc(name)}
    files |= {name: _HERE / name for name in ("probe.py", "bare_servers.py")}
    for name, code in compile_all(files, "x64"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(code)
    log = folder / "console"
    with socket.create_server(("127.0.0.1", 0)) as listener, log.open("wb") as console:
        listener.settimeout(30)
        # Collecting as the modules load packs them tight, which leaves the rest in one piece.
        start = "import gc; gc.threshold(2048); import bare_servers\n"
        start += f"bare_servers.main({port}, {listener.getsockname()[1]})"
        command = [*(micropython_command() or ()), "-X", f"heapsize={heap_kb}k", "-c", start]
        with subprocess.Popen(command, cwd=folder, stdout=console, stderr=console) as process:
            try:
                with listener.accept()[0] as line:
                    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    yield line.fileno(), lambda: log.read_text() + _how_it_ended(process)
            except TimeoutError:
                raise SystemExit(f"the servers did not start: {log.read_text()}") from None
            finally:
                process.kill()


@contextmanager
def firmware(port: int, heap_kb: int, folder: Path) -> Subject:
    config = {
        "board": "pico",
        "serial": {"rs485": {"baud": 1_000_000, "gap_us": 0}},
        "servers": [
            {"transport": "rtu", "silence_ms": 5},
            {"transport": "tcp", "port": port, "idle_timeout_ms": 600_000},
            {"transport": "udp", "port": port},
        ],
        "failsafe": {"timeout_ms": 60_000},
        **MAP,
    }
    probe = (_HERE / "probe.py").read_text()
    with Sim(config, folder, "--heap-kb", str(heap_kb), app=probe) as sim:
        line = os.open(sim.ready["serial"]["rs485"], os.O_RDWR | os.O_NOCTTY)
        try:
            wait_until(lambda: "network: up" in sim.console)
            yield line, lambda: sim.console.partition("network: up")[2].partition("\n")[2]
        finally:
            os.close(line)


def _is_for_the_pc(name: str) -> bool:
    return "cpython" in name or "types" in name


def _how_it_ended(process: subprocess.Popen[bytes]) -> str:
    return "" if process.poll() is None else f"it ended with status {process.returncode}"
