"""From a file on the flash to a running device. The package leaves RAM once that is done."""

import sys

from modbus.core.platform import MICROPYTHON

if False:  # for the type checker
    from collections.abc import Container

_NEVER_KEPT = ("checks", "plan", "setup")


def unload(package: str, keep: "Container[str]" = ()) -> None:
    """Forget a module and those within it. Whatever still refers to one keeps it in RAM."""
    for name in list(sys.modules):
        if name not in keep and (name + ".").startswith(package + "."):
            parent, _, child = name.rpartition(".")
            module = sys.modules.pop(name)
            if hasattr(sys.modules.get(parent), child):
                delattr(sys.modules[parent], child)
            # To the collector, a word of machine code can look like a pointer to any one object,
            # and through its module's names that would hold the whole checker.
            if MICROPYTHON and (parent == "modboard.config" or child in _NEVER_KEPT):
                module.__dict__.clear()
