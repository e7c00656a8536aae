"""Loads code on a running board one module at a time, and serves Modbus between.

A module takes 20 to 60 ms from flash, and an import statement may bring in ten. The build lists
what each brings, in an order that works. With no list, nothing is done here.
"""

import gc
import sys

from modbus.core.platform import const, sleep_ms

ORDER = "modboard/imports.txt"  # lines of a module, a colon, and what it needs
PAUSE_MS = const(3)  # with none, our next step would come before a request that has been waiting
_ROOM_FOR_A_STEP = const(16384)
_SPARE_HEAP = const(8192)


async def preload(module: str) -> None:
    """The import itself is then quick."""
    if module in sys.modules:
        return
    await sleep_ms(PAUSE_MS)  # this module may just have loaded
    for needed in _needs(module):
        if needed not in sys.modules:
            await pause(collect=True)  # or `collecting_early` would, on top of the import
            __import__(needed)
            await sleep_ms(PAUSE_MS)


async def pause(collect: bool = False) -> None:
    """Collect now and not within the next step. Modbus must not be the one to run out."""
    await sleep_ms(PAUSE_MS)
    if hasattr(gc, "mem_free") and (collect or gc.mem_free() < _ROOM_FOR_A_STEP):
        gc.collect()
        if gc.mem_free() < _SPARE_HEAP:
            raise MemoryError
    await sleep_ms(PAUSE_MS)


def _needs(module: str) -> "list[str]":
    for folder in reversed(sys.path):
        try:
            with open(f"{folder or '.'}/{ORDER}") as file:
                lines = file.read()
        except OSError:
            continue
        start = lines.find(f"\n{module}:") + 1
        return lines[start : lines.find("\n", start)].split()[1:] if start else []
    return []
