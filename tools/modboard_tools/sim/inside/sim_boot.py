"""Puts the models in place of the chip's modules, then runs the firmware's own main.py.

Everything in this folder runs in the firmware's process, on MicroPython or CPython.
"""

import sys


class _OneWire:
    """Loaded on first use, since the models take their room from the firmware's heap."""

    def __getattr__(self, name: str) -> object:
        return getattr(__import__("sim_onewire"), name)


def boot(code: str) -> None:
    on_micropython = sys.implementation.name == "micropython"
    # The flash comes last: it may hold a build of the firmware for another CPU.
    sys.path[:] = [code] + ([".frozen"] if on_micropython else sys.path[1:]) + ["", "lib"]
    if not on_micropython:
        __import__("sim_cpython")
    __import__("sim_pc").connect(code + "/setup.json")
    for name in ("socket", "machine", "network", "pyb"):
        model = __import__("sim_" + name)
        sys.modules[name] = getattr(model, "MODULE", model)
    sys.modules["onewire"] = _OneWire()  # type: ignore[assignment]
    __import__("main")


boot(sys.argv[1])
