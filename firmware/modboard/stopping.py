"""What follows the outputs going safe when the firmware stops."""

from modbus.core.tasks import running

from . import log

if False:  # for the type checker
    from typing import Any

    from .device import Device


def release(device: "Device", interrupted: bool) -> None:
    """Each step is tried whatever became of the others."""
    steps: list[Any] = [device.saved.save] if device.saved else []
    steps += [line.close for line in device.lines.values()]
    steps += [client.close for client in device.clients.values()]
    listeners = device.network.listeners if device.network else []
    steps += [part.stop for part in device.servers + listeners + running]
    if device.failsafe_timer:
        steps.append(device.failsafe_timer.deinit)
    if device.leds:
        steps.append(device.leds.show_stopped)
    steps.append(log.flush)
    if interrupted and device.watchdog:
        steps.append(device.watchdog.release)
    if not interrupted and device.on_trial:
        steps.append(device.on_trial)
    for step in steps:
        try:
            step()
        except Exception as error:
            print("modboard error: while stopping:", repr(error))
