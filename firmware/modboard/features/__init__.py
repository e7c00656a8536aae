"""One module or folder for each thing that a configuration can ask for. See `table`."""

if False:  # for the type checker
    from typing import Any


def load(name: str, half: str) -> "Any":
    """A feature's "checks" or its "running" code. In a single module, they are the same."""
    module = __import__("modboard.features." + name, None, None, ("start",))
    if hasattr(module, "__path__"):
        module = __import__(f"modboard.features.{name}.{half}", None, None, ("start",))
    return module
