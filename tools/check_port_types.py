"""Type-check each port's adapter, and the firmware that touches hardware, against its stubs.

    python tools/check_port_types.py [PORT ...]

The ports' published stubs conflict, so each is installed under .venv/stubs/PORT on first use.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRMWARE = ROOT / "firmware" / "modboard"
PORTS = ("rp2", "esp32", "stm32")
STUBS_VERSION = "1.28.*"
# The rest of each package stands for the standard library, where the PC's own types are used.
HARDWARE_STUBS = ("machine.pyi", "network.pyi", "pyb.pyi", "micropython.pyi", "_mpy_shed")

# Where the stubs refuse what MicroPython v1.28.0's source accepts: the class, a pattern in it,
# and its replacement. Widening a signature keeps the call checked; an ignore would not.
CORRECTIONS = (
    # py/stream.c: write(buf, size) and write(buf, offset, size)
    ("UART", r"(def write\(self, buf: \w+), /", r"\1, first: int = 0, size: int = 0, /"),
    # shared/runtime/mpirq.c: its arguments may be named
    ("UART", r"(hard: bool = False,)\s+/,", r"\1"),
    # machine_timer.c: tick_hz is the unit of period, so they go together
    ("Timer", r"(tick_hz: int \| None = None,)", r"period: int = ..., \1"),
    # machine_pin.c: None turns the pull resistors off
    ("Pin", r"pull: int = -1", "pull: int | None = -1"),
)

# Checked with the firmware, so that a run in which the stubs did not take effect cannot pass.
CANARY = """\
from machine import UART, Timer
UART(1, 9600, receive_buffer=256)
Timer(-1).init(period="soon")
UART(1).write(b"", "all")
"""
CANARY_ERRORS = {2, 3, 4}

SETTINGS = """\
[mypy]
mypy_path = {paths}
cache_dir = {cache}
follow_imports = silent
follow_imports_for_stubs = true
check_untyped_defs = true
"""


def installed_stubs(port: str) -> Path:
    folder = ROOT / ".venv" / "stubs" / port
    if not list(folder.glob(f"micropython_{port}_stubs-{STUBS_VERSION}.dist-info")):
        requirement = f"micropython-{port}-stubs=={STUBS_VERSION}"
        command = ["pip", "install", "--quiet", "--upgrade", "--target", str(folder), requirement]
        if subprocess.run([sys.executable, "-m", *command]).returncode:
            sys.exit(f"could not install {requirement}")
    return folder


def corrected(stub: str) -> str:
    parts = re.split(r"(?m)^(?=class )", stub)
    for name, pattern, replacement in CORRECTIONS:
        parts = [
            re.sub(pattern, replacement, part) if re.match(rf"class {name}\b", part) else part
            for part in parts
        ]
    return "".join(parts)


def files_for(port: str) -> list[Path]:
    """The port's package, and whatever outside the ports' packages imports a hardware module."""
    uses_hardware = re.compile(r"(?m)^\s*(import|from) (machine|network|micropython)\b")
    files = []
    for path in sorted(FIRMWARE.rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        if path.parent.name in PORTS:
            wanted = path.parent.name == port
        elif path.name == "reset_causes.py":
            wanted = port != "rp2"
        elif path.name == "link.py":
            wanted = port != "stm32"  # those stubs are of a board with no Wi-Fi
        else:
            wanted = bool(uses_hardware.search(text))
        if wanted:
            files.append(path)
    return files


def problems(port: str) -> list[str]:
    stubs = installed_stubs(port)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for source in (stubs / each for each in HARDWARE_STUBS):
            if source.is_dir():
                shutil.copytree(source, scratch / source.name)
            elif source.exists():
                shutil.copy(source, scratch)
        machine = scratch / "machine.pyi"
        machine.write_text(corrected(machine.read_text(encoding="utf-8")), encoding="utf-8")
        canary, settings = scratch / "canary.py", scratch / "mypy.ini"
        canary.write_text(CANARY)
        paths = ",".join(map(str, (scratch, ROOT / "lib", ROOT / "firmware")))
        settings.write_text(SETTINGS.format(paths=paths, cache=ROOT / ".mypy_cache" / port))
        command = ["mypy", "--config-file", settings, canary, *files_for(port)]
        done = subprocess.run(
            [sys.executable, "-m", *map(str, command)], cwd=ROOT, capture_output=True, text=True
        )
    errors = [line for line in done.stdout.splitlines() if ": error: " in line]
    caught = {int(number) for number in re.findall(r"canary\.py:(\d+): error", done.stdout)}
    found = [line for line in errors if "canary.py:" not in line]
    if caught != CANARY_ERRORS:
        found.append(f"the stubs did not take effect:\n{done.stdout}{done.stderr}")
    return found


def main(ports: list[str]) -> int:
    if unknown := [port for port in ports if port not in PORTS]:
        sys.exit(f"there is no port {unknown[0]}; the ports are {', '.join(PORTS)}")
    failed = False
    for port in ports or PORTS:
        found = problems(port)
        verdict = f"{len(found)} wrong" if found else "clean"
        print(*found, f"{port}: {len(files_for(port))} files, {verdict}", sep="\n")
        failed = failed or bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
