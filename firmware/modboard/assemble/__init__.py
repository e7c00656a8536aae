"""Makes the device from a checked configuration. The package leaves RAM once that is done."""

import gc
import os
import sys

from .. import ports
from ..device import Device
from ..files import CONFIG, LAST_GOOD, ON_TRIAL, STAY_STOPPED, exists
from ..plan import Plan, prechecked
from .io import attach_inputs, attach_outputs, entries_with, open_lines, set_fixed_pins
from .last_good import remember
from .roles import add_roles

_START_UP_ONLY = "modboard.assemble modboard.config modboard.files modboard.plan"
_FOR_NAMED_VALUES = " modbus.model.values modbus.model.codec "


def start(started: "list[Device]") -> "Device | None":
    """The running device; or None, having said why, with every output off or untouched."""
    if exists(STAY_STOPPED):
        os.remove(STAY_STOPPED)
        print("modboard was stopped with its watchdog running; reset the board to start it")
        return None
    threshold = getattr(gc, "threshold", int)  # CPython has none
    threshold(16384)  # collecting as we go keeps a large configuration from fragmenting the heap
    paths = [CONFIG, LAST_GOOD]
    if exists(ON_TRIAL):
        from ..trial import may_start

        if not may_start():
            paths.remove(CONFIG)
    for path in paths:
        plan = _try(path, started) if path == CONFIG or exists(path) else None
        if plan:
            device = started[0]
            if exists(ON_TRIAL):
                from ..trial import judge

                judge(device, path == CONFIG)
            elif path == CONFIG:
                remember(device)
            if path != CONFIG:
                device.faults["config"] = f"{CONFIG} is broken; the last good configuration runs"
                print("modboard warning:", device.faults["config"])
            _unload(_START_UP_ONLY + ("" if plan.uses_values else _FOR_NAMED_VALUES))
            threshold(-1)
            return device
    print("modboard: no usable configuration; outputs are not driven")
    return None


def _try(path: str, started: "list[Device]") -> "Plan | None":
    has_app = exists("app.py") or exists("app.mpy")
    try:
        plan = prechecked(path, has_app)
        problems = []
        if not plan:
            from ..config import load

            plan = load(path, has_app)
            problems = plan.problems.messages
        if not problems and ports.PLATFORMS.get(sys.platform) not in (None, plan.board["port"]):
            problems = [f"board: {plan.board['name']} is not a {sys.platform} board"]
        if not problems:
            _unload("modboard.config")  # now, to make room for the device
            gc.collect()
            started.append(Device(plan.model, plan.board, plan.safe_states))
            _assemble(started[0], plan, has_app)
            return plan
    except ImportError as error:
        problems = [f"{error}; deploy again, since this configuration needs more of the firmware"]
    except Exception as error:  # such as a driver refusing what the checker could not foresee
        problems = [f"it could not start: {error!r}"]
    plan = None  # the heap may be full, and stopping needs some
    if started:
        started.pop().shut_down(False)
    for problem in problems:
        print(f"modboard error: {path}: {problem}")
    return None


def _unload(prefixes: str) -> None:
    for name in list(sys.modules):
        if any(name.startswith(prefix) for prefix in prefixes.split()):
            parent, _, child = name.rpartition(".")
            del sys.modules[name]
            if hasattr(sys.modules.get(parent), child):
                delattr(sys.modules[parent], child)


def _assemble(device: Device, plan: Plan, has_app: bool) -> None:
    """What a configuration does not use is not even imported: its names would stay in RAM."""
    config = plan.config
    if "log" in config:
        from .. import log

        log.level = log.LEVELS.index(config["log"])
    set_fixed_pins(device, plan)
    settings = None
    if plan.saved_ranges or entries_with(plan, "holding_registers", "setting"):
        from .memory import restore

        settings = restore(device, plan)
    device.unit = config["unit"]
    open_lines(device, plan)
    add_roles(device, plan, settings)
    attach_inputs(device, plan)
    guarded = any(key in config for key in ("failsafe", "app", "watchdog", "leds"))
    if guarded or entries_with(plan, "input_registers", "status"):
        from .guards import start_guards

        start_guards(device, plan)
    attach_outputs(device, plan)  # last: nothing that can fail should follow a relay closing
    device.hold(config.get("start_held", False))
    if has_app:
        from ..application import start_app

        device.start_app = start_app  # later, when this package has left it the room
