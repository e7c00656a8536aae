"""A configuration from the web page must prove itself, or the last good one returns.

While the flag file exists, config.good is the old configuration and is left alone. A missing or
broken config.json falls back to it, so a power cut between any two steps leaves one that starts.
The flag's length counts the starts. Nothing is renamed: on FAT, a cut within a rename can leave two
names on the same clusters.
"""

import os

import machine

from modbus.core.platform import sleep_ms

from .files import CONFIG, LAST_GOOD, ON_TRIAL, copy, exists, remove
from .persist import await_quiet_lines

if False:  # for the type checker
    from collections.abc import Callable

    from .device import Device

REJECTED = "config.rejected"  # kept, so that the edit is not lost

_LIMIT_MS = 60000
_STEADY_MS = 3000
_CHECK_MS = 250
_REPLY_MS = 500
_MOST_STARTS = 2  # one power cut is forgiven; a configuration that keeps resetting is not

_restarting = False


def begin(device: "Device", path: str) -> None:
    """Copy a checked file to config.json, and restart once the browser has its reply."""
    global _restarting
    open(ON_TRIAL, "wb").close()
    try:
        _copy(path, CONFIG)
    except (OSError, MemoryError):
        _restore()
        raise
    _restarting = True
    device.supervise(_restart_soon, device)


def may_start() -> bool:
    """Count a start, before the new configuration can hang or reset the board."""
    try:
        with open(ON_TRIAL, "ab") as flag:
            flag.write(b".")
    except OSError:
        pass  # the flash is full, and the rest of the trial still holds
    return os.stat(ON_TRIAL)[6] <= _MOST_STARTS or not exists(LAST_GOOD)


def judge(device: "Device", new_one_started: bool) -> None:
    """Called at start-up, if the flag exists."""
    # Taken now, since the package is about to leave RAM.
    from .assemble.last_good import copy_to_last_good

    try:
        if not new_one_started:
            _reject()
            _restore()
            print(f"modboard warning: the new configuration failed; see {REJECTED}")
    except OSError as error:
        _report(device, error)
    if new_one_started:
        device.on_trial = _start_again
        device.supervise(_watch, device, copy_to_last_good)


def _start_again() -> None:
    """The starts are counted, so this leads back to the old configuration."""
    if exists(ON_TRIAL) and exists(LAST_GOOD):
        machine.reset()


async def _watch(device: "Device", keep: "Callable[[], None]") -> None:
    try:
        proven = await _comes_up(device)
        await await_quiet_lines(device)
        if _restarting:  # config.json is yet another one by now
            return
        if proven or not exists(LAST_GOOD):
            os.remove(ON_TRIAL)  # first: there must be no trial with half a config.good
            keep()
        else:
            _give_up(device)
    except OSError as error:
        _report(device, error)


async def _comes_up(device: "Device") -> bool:
    network = device.network
    limit = _LIMIT_MS + (network._settings.get("dhcp_timeout_ms", 0) if network else 0)
    steady = 0
    for _ in range(limit // _CHECK_MS):
        await sleep_ms(_CHECK_MS)
        steady = steady + _CHECK_MS if _is_up(device) else 0
        if steady >= _STEADY_MS:
            return True
    return False


def _is_up(device: "Device") -> bool:
    network = device.network
    if not network:
        return True
    if not all(listener.running for listener in network.listeners):
        return False
    if "type" in network._settings:
        return network.connected
    # The interface is left to the user's code, so only a browser can show that there is a link.
    return all(getattr(listener, "visited", True) for listener in network.listeners)


def _give_up(device: "Device") -> None:
    _reject()  # the next start finds no config.json, and falls back
    _restart(device)


def _reject() -> None:
    if exists(CONFIG):
        try:
            _copy(CONFIG, REJECTED)
        except OSError:
            remove(REJECTED)  # the flash is full, and the old configuration needs the room
        os.remove(CONFIG)


def _restore() -> None:
    _copy(LAST_GOOD, CONFIG)  # half a copy is no JSON, and the flag is still there
    os.remove(ON_TRIAL)


def _copy(source: str, target: str) -> None:
    copy(source, target)
    if os.stat(target)[6] != os.stat(source)[6]:
        raise OSError("the flash is full")


def _report(device: "Device", error: OSError) -> None:
    device.fault("storage", f"the trial of {CONFIG} could not be recorded: {error}")


async def _restart_soon(device: "Device") -> None:
    await sleep_ms(_REPLY_MS)
    await await_quiet_lines(device)
    _restart(device)


def _restart(device: "Device") -> None:
    device.shut_down(False)
    machine.reset()
