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
    if _update_is_under_way():
        __import__("mbupdate").run()
    else:
        __import__("main")


def _update_is_under_way() -> bool:
    """The flash's own main.py says so. Nothing else of it is run."""
    try:
        with open("main.py", "rb") as file:
            return file.read(16).split() == [b"import", b"mbupdate"]
    except OSError:
        return False


boot(sys.argv[1])
