"""Which interpreter runs the firmware."""

import importlib.util
import re
import shutil
import subprocess
import sys
from enum import Enum

from ..errors import Failure


class Runtime(str, Enum):
    AUTO = "auto"
    MICROPYTHON = "micropython"
    CPYTHON = "cpython"


def micropython_command() -> list[str] | None:
    """Its exit status may be 0 whatever happened."""
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    program = shutil.which("micropython")
    if not program:
        return None
    probe = [program, "-c", "import asyncio, sys; print(sys.implementation.version[1])"]
    try:
        minor = subprocess.run(probe, capture_output=True, text=True, timeout=10).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
    return [program] if re.fullmatch(r"\d+", minor) and int(minor) >= 26 else None


def choose(wanted: Runtime, heap_kb: int | None) -> tuple[str, list[str]]:
    """The interpreter's name, and the command that starts it."""
    command = None if wanted is Runtime.CPYTHON else micropython_command()
    if command:
        return "micropython", [*command, "-X", f"heapsize={heap_kb or 8192}k"]
    if wanted is Runtime.MICROPYTHON or heap_kb:
        raise Failure("that needs MicroPython v1.26 or later: put its unix port on PATH")
    return "cpython", [sys.executable, "-u", "-B", "-X", "utf8"]
