"""The firmware: a configuration file in, a running Modbus device out.

Public: `run`, the device that `app.py` is given, and `ports.open_line`. The rest is private.
"""

import asyncio

from . import ports

if False:  # for the type checker
    from collections.abc import Callable

    from .device import Device


def run() -> None:
    """Run the device that config.json describes until Ctrl-C or a failure, then make it safe."""
    ports.restart_after_soft_reset()
    started: list[Device] = []  # filled before any pin moves, so that Ctrl-C is safe at any time
    interrupted = False
    try:
        asyncio.run(_live(started))
    except KeyboardInterrupt:
        interrupted = True
    finally:
        for device in started:
            device.shut_down(interrupted)
        if hasattr(asyncio, "core"):  # MicroPython: our tasks would wake in the REPL's next run
            asyncio.new_event_loop()
    print("modboard stopped")


async def _live(started: "list[Device]") -> None:
    _start(started)()
    if started:
        await started[0].run()


def _start(started: "list[Device]") -> "Callable[[], None]":
    """Give what tidies the heap, for when this frame has let go of the start-up code."""
    from .startup import heap, sequence  # here, so that no live variable keeps that package in RAM

    sequence.start(started)
    return heap.collect_and_fill_holes
