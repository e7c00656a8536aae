"""Hands the coils to the switchboard, with what they start as. It then leaves RAM."""

from modbus.core.platform import ticks_ms
from modbus.model.hooks import APPLY, LIMIT, LOCAL, SAVED, STEER

from ... import log
from ...device import SafeState
from .coil import Coil, Interlock
from .switchboard import Switchboard

if False:  # for the type checker
    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    table, groups = setup.model.coils, setup.config.get("interlocks", ())
    interlocked = {name for group in groups for name in group["coils"]}
    coils, named = [], {}
    for entry in setup.entries(tables="coils"):
        times = [entry.get(key, 0) for key in ("pulse_ms", "min_on_ms", "min_off_ms")]
        if any(times) or entry.get("name") in interlocked:
            coil = named[entry.get("name")] = Coil(entry.address, *times)
            coils.append(coil)
            if "is_remote" in entry:
                coil.is_remote = True
            coil.wanted = table.peek(coil.address)
            coil.writer = SAVED if entry.get("persist") else LOCAL
            table.put(coil.address, 1, coil.level)
            coil.note_change(ticks_ms())  # the power may have been off for only a moment
            if entry.get("failsafe", "hold") == "hold":  # but no pulse, and no change that waits
                state = b"\0" if coil.pulse_ms else coil.level
                device.safe_states.append(SafeState(table, coil.address, 1, state))  # type: ignore[arg-type]
    for group in groups:
        reason = "breaks the interlock of " + ", ".join(group["coils"])
        members = [named[name] for name in group["coils"]]
        interlock = Interlock(table, members, group.get("pause_ms", 0), reason)
        refuse_two = interlock.refuse_two
        for coil in members:
            coil.interlocks += (interlock,)
            table.add_hook(LIMIT, coil.address, 1, refuse_two)
        if ticks_ms() < interlock.pause_ms:  # the reset let go of every pin, at tick 0
            interlock.pause_until(interlock.pause_ms, None)
        _choose_at_start(members, reason)
    for coil in coils:
        if coil.writer == SAVED:
            device.part("saving").follow(coil)
    if coils:
        _connect(device, coils)


def _connect(device: "Device", coils: "list[Coil]") -> None:
    times = [each.pause_ms for coil in coils for each in coil.interlocks]
    times += [ms for coil in coils for ms in (coil.pulse_ms, coil.min_on_ms, coil.min_off_ms)]
    switchboard = Switchboard(device, coils, min([ms for ms in times if ms] + [1000]))
    device.add_part("switchboard", switchboard)
    for poll in device.polls:  # they steer too, and this must have the last word
        for command in poll.commands:
            command.prepare()
    addresses = [coil.address for coil in coils]
    first, count = min(addresses), max(addresses) - min(addresses) + 1
    device.model.coils.add_hook(STEER, first, count, switchboard.note_wishes)
    device.model.coils.add_hook(APPLY, first, count, switchboard.after_write)


def _choose_at_start(coils: "list[Coil]", reason: str) -> None:
    """A saved value is newer than an initial one. Two saved ones are from before the interlock."""
    for writer in (LOCAL, SAVED):
        if sum([coil.wanted for coil in coils]) > 1:
            for coil in coils:
                if coil.writer == writer:
                    coil.wanted = 0
            if writer == SAVED:
                log.warning("what was saved %s; those coils start off", reason)
