"""Runs inside the subject: gives it a board's tick counters, and reports on its health."""

import gc
import os
import struct
import sys
import time
from asyncio import core

PERIOD = 1 << 30  # as on the boards; a PC's counters would not wrap in a lifetime
_zero = [time.ticks_ms(), time.ticks_us()]
_BOARD_TICKS = {
    "ticks_ms": lambda: (time.ticks_ms() - _zero[0]) % PERIOD,
    "ticks_us": lambda: (time.ticks_us() - _zero[1]) % PERIOD,
    "ticks_add": lambda ticks, delta: (ticks + delta) % PERIOD,
    "ticks_diff": lambda end, start: (end - start + PERIOD // 2) % PERIOD - PERIOD // 2,
}


def setup(device):
    """As the firmware's app.py. A feature that has started is found only through its part."""
    (inner,) = [each for each in device.__dict__.values() if hasattr(each, "parts")]
    for part in inner.parts:
        _give_ticks(type(part).stop.__globals__)
    attach(device.model)


def _give_ticks(names):
    for name, function in _BOARD_TICKS.items():
        if name in names:
            names[name] = function


def attach(model):
    for module_name, module in sys.modules.items():
        if module_name.startswith(("modb", "sim_", "bare_")):
            _give_ticks(module.__dict__)
    model.set_function(65, _health, writes=False)
    model.set_function(66, _rewind, writes=False)


def _rewind(unit, data):
    """Set both counters to wrap in 100 ms. Say whether they have wrapped since the last time."""
    from modbus.core.platform import ticks_ms, ticks_us

    wrapped = ticks_ms() < PERIOD // 2 and ticks_us() < PERIOD // 2
    _zero[:] = [time.ticks_ms() + 100, time.ticks_us() + 100_000]
    return bytes([wrapped])


def _health(unit, data):
    gc.collect()
    return struct.pack(">3I", gc.mem_alloc(), _tasks(), len(os.listdir("/dev/fd")))


def _tasks():
    """Those that sleep or wait for I/O. The queue can be counted only by emptying it."""
    queue, sleeping = core._task_queue, []
    while queue.peek():
        sleeping.append(queue.pop())
    for task in sleeping:
        queue.push(task, task.ph_key)
    return len(sleeping) + len(core._io_queue.map)
