"""From a file on the flash to a running device. The package leaves RAM once that is done."""

import sys

if False:  # for the type checker
    from collections.abc import Container


def unload(package: str, keep: "Container[str]" = ()) -> None:
    """Forget a module and those within it. Whatever still refers to one keeps it in RAM."""
    for name in list(sys.modules):
        if name not in keep and (name + ".").startswith(package + "."):
            parent, _, child = name.rpartition(".")
            del sys.modules[name]
            if hasattr(sys.modules.get(parent), child):
                delattr(sys.modules[parent], child)
