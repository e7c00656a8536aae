"""Finds a configuration that works, and starts its features."""

import gc
import os
import sys

import machine

from .. import features, log, ports
from ..device import FAILED_TRIAL, ON_TRIAL, Device, SafeState
from ..files import CONFIG, LAST_GOOD, STAY_STOPPED, TRIAL_FLAG, exists
from . import unload
from .last_good import copy_to_last_good, remember
from .plan import Plan, prechecked
from .setup import Setup

if False:  # for the type checker
    from typing import Any


def start(started: "list[Device]") -> None:
    """Put the device in the list; or else say why not, with every output off or untouched."""
    if exists(STAY_STOPPED):
        os.remove(STAY_STOPPED)
        print("modboard was stopped with its watchdog running; reset the board to start it")
        return
    threshold = getattr(gc, "threshold", int)  # CPython has none
    threshold(16384)  # collecting as we go keeps a large configuration from fragmenting the heap
    trial: Any = None
    if exists(TRIAL_FLAG):
        from .. import trial  # type: ignore[no-redef]
    if (not trial or trial.may_start()) and _try(CONFIG, started, trial and ON_TRIAL):
        if trial:
            trial.watch(started[0], copy_to_last_good)
        else:
            remember(started[0])
    elif exists(LAST_GOOD) and _try(LAST_GOOD, started, trial and FAILED_TRIAL):
        if trial:
            trial.take_back(started[0])
        started[0].faults["config"] = f"{CONFIG} is broken; the last good configuration runs"
        print("modboard warning:", started[0].faults["config"])
    else:
        print("modboard: no usable configuration; outputs are not driven")
    unload("modboard.startup")
    unload("modboard.files")  # a feature that needs its functions keeps them
    threshold(-1)


def _try(path: str, started: "list[Device]", trial: "str | None") -> bool:
    try:
        plan, problems = _read(path)
        if not problems and ports.PLATFORMS.get(sys.platform) not in (None, plan.board["port"]):
            problems = [f"board: {plan.board['name']} is not a {sys.platform} board"]
        if not problems:
            gc.collect()
            _assemble(Setup(plan, machine), started, trial)
            return True
    except ImportError as error:
        problems = [f"{error}; deploy again, since this configuration needs more of the firmware"]
    except Exception as error:  # such as a driver refusing what the checker could not foresee
        problems = [f"it could not start: {error!r}"]
    plan = None  # the heap may be full, and stopping needs some
    if started:
        started.pop().shut_down(False)
    for problem in problems:
        print(f"modboard error: {path}: {problem}")
    return False


def _read(path: str) -> "tuple[Any, list[str]]":
    plan = prechecked(path)
    if plan:
        return plan, []
    loaded = set(sys.modules)
    try:
        from ..config.checker import load

        review = load(path, sparing=True)
        return Plan(review.config, review.board, review.features, {}), review.problems.messages
    finally:
        unload("modboard", keep=loaded)  # now, to make room for the device
        unload("modbus", keep=loaded)


def _assemble(setup: Setup, started: "list[Device]", trial: "str | None") -> None:
    """What a configuration does not use is not even imported: its names would stay in RAM."""
    config = setup.config
    device = Device(setup.model, setup.board, trial)
    started.append(device)
    device.unit = config["unit"]
    log.level = log.LEVELS.index(config.get("log", "warning"))
    # First of all: a floating DE can jam the bus, and some transceivers need their supply.
    levels = [(line["de"], 0) for line in config["serial"].values() if "de" in line]
    for pin, level in levels + [(pin, 1) for pin in setup.board.get("hold_high", ())]:
        setup.output_pin(pin, level)
    for entry in setup.entries("failsafe"):
        if entry["failsafe"] == "off":
            zeros = bytes(entry.table.byte_count(entry.size))
            device.safe_states.append(SafeState(entry.table, entry.address, entry.size, zeros))
    has_app = exists("app.py") or exists("app.mpy")
    modules = {}
    for name in setup.features:
        if name != "app" or has_app:
            modules[name] = features.load(name, "running")
            if part := modules[name].start(device, setup):
                device.add_part(name, part)
    for name, module in modules.items():
        # A part may load more of its folder later. Other features live on only in hooks and tasks.
        unload(module.__name__ if device.part(name) else "modboard.features." + name)
        # Those keep the module's names in RAM, so take out the ones that have had their turn.
        for function in ("declare", "check", "check_with_map", "start"):
            if hasattr(module, function):
                delattr(module, function)
    device.hold(config.get("start_held", False))
