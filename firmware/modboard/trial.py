"""A configuration from the web page must prove itself, or the last good one returns.

While the flag file exists, config.good is the old configuration and is left alone. A missing or
broken config.json falls back to it, so a power cut between any two steps leaves one that starts.
The flag's length counts the starts. Nothing is renamed: on FAT, a cut within a rename can leave two
names on the same clusters.
"""

import os

import machine

from modbus.core.platform import sleep_ms

from .files import CONFIG, LAST_GOOD, TRIAL_FLAG, copy, exists, remove
from .part import Part

if False:  # for the type checker
    from collections.abc import Callable

    from .device import Device

REJECTED = "config.rejected"  # kept, so that the edit is not lost

_LIMIT_MS = 60000
_STEADY_MS = 3000
_CHECK_MS = 250
_REPLY_MS = 500
_MOST_STARTS = 2  # one power cut is forgiven; a configuration that keeps resetting is not

restarting = False  # config.json is no longer what runs
updating = False  # an update over the network is on trial; see features/update


def begin(device: "Device", path: str) -> None:
    """Copy a checked file to config.json, and restart once the browser has its reply."""
    open(TRIAL_FLAG, "wb").close()
    try:
        _copy(path, CONFIG)
    except (OSError, MemoryError):
        _restore()
        raise
    restart_soon(device)


def restart_soon(device: "Device") -> None:
    global restarting
    restarting = True
    device.supervise(_restart_after_reply, device)


def end(device: "Device") -> None:
    """What was on trial is here to stay."""
    device.trial = None
    for part in device.parts:
        part.keep()


def may_start() -> bool:
    """Count a start, before the new configuration can hang or reset the board."""
    try:
        with open(TRIAL_FLAG, "ab") as flag:
            flag.write(b".")
    except OSError:
        pass  # the flash is full, and the rest of the trial still holds
    return os.stat(TRIAL_FLAG)[6] <= _MOST_STARTS or not exists(LAST_GOOD)


def take_back(device: "Device") -> None:
    """The old configuration has started, and is config.json again."""
    try:
        _reject()
        _restore()
        print(f"modboard warning: the new configuration failed; see {REJECTED}")
    except OSError as error:
        _report(device, error)


def watch(device: "Device", copy_to_last_good: "Callable[[], None]") -> None:
    """The new configuration has started."""
    device.add_part("trial", _Watch())
    device.supervise(_judge, device, copy_to_last_good)


class _Watch(Part):
    def after_stop(self, interrupted: bool) -> None:
        """The starts are counted, so starting again leads back to the old configuration."""
        if not interrupted and exists(TRIAL_FLAG) and exists(LAST_GOOD):
            machine.reset()


async def _judge(device: "Device", copy_to_last_good: "Callable[[], None]") -> None:
    try:
        proven = await comes_up(device)
        await device.quiet_lines()
        if restarting:  # config.json is yet another one by now
            return
        if proven or not exists(LAST_GOOD):
            os.remove(TRIAL_FLAG)  # first: there must be no trial with half a config.good
            end(device)
            copy_to_last_good()
        else:
            _give_up(device)
    except OSError as error:
        _report(device, error)


async def comes_up(device: "Device") -> bool:
    network = device.part("network")
    limit = _LIMIT_MS + (network.extra_patience_ms if network else 0)
    steady = 0
    for _ in range(limit // _CHECK_MS):
        await sleep_ms(_CHECK_MS)
        steady = steady + _CHECK_MS if all(part.is_up() for part in device.parts) else 0
        if steady >= _STEADY_MS:
            return True
    return False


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
    os.remove(TRIAL_FLAG)


def _copy(source: str, target: str) -> None:
    copy(source, target)
    if os.stat(target)[6] != os.stat(source)[6]:
        raise OSError("the flash is full")


def _report(device: "Device", error: OSError) -> None:
    device.fault("storage", f"the trial of {CONFIG} could not be recorded: {error}")


async def _restart_after_reply(device: "Device") -> None:
    await sleep_ms(_REPLY_MS)
    await device.quiet_lines()
    _restart(device)


def _restart(device: "Device") -> None:
    device.shut_down(False)
    machine.reset()
