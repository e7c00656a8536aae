"""Put the models into `sys.modules`, in place of the unix port's modules."""

import gc
import io
import os
import select
import sys
import time as real_time
from collections import namedtuple

import micropython

from . import interfaces, pins, tasks
from .analog import ADC, PWM, Esp32ADC
from .clock import clock
from .cpu import MILLISECOND, cpu
from .heap import unlocked
from .poll import Poll
from .pyb_timer import PybTimer
from .ticks import time
from .timers import Esp32Timer, Rp2Timer, Stm32Timer
from .uart_esp32 import Esp32Uart
from .uart_rp2 import Rp2Uart
from .uart_stm32 import Stm32Uart
from .watchdog import WDT, WatchdogControl

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PORTS: "dict[str, dict[str, Any]]" = {
    "rp2": {"UART": Rp2Uart, "Timer": Rp2Timer, "ADC": ADC},
    "esp32": {"UART": Esp32Uart, "Timer": Esp32Timer, "ADC": Esp32ADC, "SOFT_RESET": 5},
    "stm32": {"UART": Stm32Uart, "Timer": Stm32Timer, "ADC": ADC, "SOFT_RESET": 0},
}
for _port in ("esp32", "stm32"):
    _PORTS[_port].update({"HARD_RESET": 2, "DEEPSLEEP_RESET": 4})
_ID_BYTES = {"rp2": 8, "esp32": 6, "stm32": 12}
_Uname = namedtuple("_Uname", ("sysname", "nodename", "release", "version", "machine"))


class _Module:
    """Has the given names, and after those the real module's."""

    def __init__(self, real: object = None, **names: "Any") -> None:
        self._real = real
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._real, name)


class _Bus:
    """Stands for an SPI bus, so that one can be handed to a network interface."""

    def __init__(self, *args: "Any", **keywords: "Any") -> None:
        pass


def _schedule(callback: "Any", argument: object) -> None:
    cpu.spend()
    if not cpu.schedule(callback, argument):
        raise RuntimeError("schedule queue full")


def _collect() -> None:
    gc.collect()
    cpu.work(cpu.costs_us["collect"] * 1000)
    cpu.run_callbacks()


def _print_exception(error: BaseException, file: "Any" = None) -> None:
    """Through `print`, so that it reaches the bench's console."""
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    print(text.getvalue(), end="", file=file)


def _disable_irq() -> bool:
    cpu.spend()
    state, cpu.masked = cpu.masked, True
    return state


def _enable_irq(state: bool) -> None:
    cpu.masked = state
    cpu.spend()


def _idle() -> None:
    with unlocked:
        cpu.idle(clock.nanos + MILLISECOND)


def install(name: str) -> None:
    board = cpu.board
    modules: dict[str, Any] = sys.modules
    pins.install()
    modules["machine"] = _Module(
        Pin=pins.Pin,
        PWM=PWM,
        SPI=_Bus,
        WDT=WDT,
        mem32=interfaces.PhyRegisters() if board.chip == "STM32F767" else WatchdogControl(),
        PWRON_RESET=1,
        WDT_RESET=3,
        reset=lambda: cpu.halt("reset"),
        reset_cause=lambda: cpu.reset_cause,
        unique_id=lambda: bytes(range(0xE0, 0xE0 + _ID_BYTES[board.port])),
        disable_irq=_disable_irq,
        enable_irq=_enable_irq,
        idle=_idle,
        **_PORTS[board.port],
    )
    if board.networks or board.port == "stm32":
        modules["network"] = _Module(**interfaces.contents())
    if board.port == "stm32":
        modules["pyb"] = _Module(Timer=PybTimer)
    calls = [call for call in dir(time) if call[0] != "_"]
    modules["time"] = _Module(real_time, **{call: getattr(time, call) for call in calls})
    modules["select"] = _Module(select, poll=Poll)
    modules["_asyncio"] = tasks
    # Until it collects, the PC's MicroPython searches ever longer for each free block.
    gc.threshold(256 * 1024)  # type: ignore[attr-defined]
    modules["gc"] = _Module(gc, collect=_collect, threshold=lambda size: None)
    modules["micropython"] = _Module(
        micropython, schedule=_schedule, alloc_emergency_exception_buf=lambda size: None
    )
    platform = "pyboard" if board.port == "stm32" else board.port
    machine = f"{name} with {board.chip}"
    implementation = _Module(
        sys.implementation, _machine=machine, _build=name, version=(1, 28, 0, "")
    )
    modules["sys"] = _Module(
        sys, platform=platform, implementation=implementation, print_exception=_print_exception
    )
    modules["os"] = _Module(os, uname=lambda: _Uname(platform, platform, "1.28.0", "", machine))
