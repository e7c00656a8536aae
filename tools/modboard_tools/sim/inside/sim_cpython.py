"""The MicroPython built-ins that a user's app.py is likely to use, for CPython."""

import asyncio
import sys
import time
from types import SimpleNamespace
from typing import Any

from modbus.core import cpython, loops  # noqa: F401  (the loops must choose before `micropython` exists)

for name in ("ticks_ms", "ticks_us", "ticks_add", "ticks_diff"):
    setattr(time, name, getattr(cpython, name))
_additions: list[tuple[Any, str, Any]] = [
    (time, "sleep_ms", lambda duration: time.sleep(duration / 1e3)),
    (time, "sleep_us", lambda duration: time.sleep(duration / 1e6)),
    (asyncio, "sleep_ms", cpython.sleep_ms),
    (asyncio, "ThreadSafeFlag", cpython.Flag),
]
for module, name, value in _additions:
    setattr(module, name, value)
_micropython: Any = SimpleNamespace(const=cpython.const)
sys.modules["micropython"] = _micropython

if sys.platform == "win32":  # its default loop cannot wait for a socket to be ready
    asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
