"""Only in an image that was built with manifest.py, which fills in the two texts.

What the image had no room for is on the file system, and the image has a stub for each, which
calls `load`. A file named by the code's digest is there too, or else they are another release's.
"""

import os
import sys

STAMP = ""
ORDER = ""  # a line for each stub that imports others: its name, a colon, and theirs


def load(name: str) -> None:
    """Run a module's file in place of its stub."""
    try:
        os.stat(f"lib/modboard/{STAMP.split()[1]}.id")
    except OSError:
        raise ImportError(f"no module named '{name}' that suits this image")
    # Its imports first, deepest first: one stub within another soon overflows the C stack.
    for other in ORDER.partition(f"\n{name}:")[2].partition("\n")[0].split():
        if other not in sys.modules:
            _from_file(other)
    _from_file(name)


def _from_file(name: str) -> None:
    parent_name = name.rpartition(".")[0]
    parent = __import__(parent_name, None, None, ("__path__",))
    stub, frozen_path = sys.modules.pop(name, None), parent.__path__

    # A package has one folder. This is asked for it after `import` has found the module missing,
    # and before it makes one. So the file fills the stub, and its own imports find all as it was.
    def other_folder(_: str) -> str:
        del parent.__getattr__
        parent.__path__ = frozen_path
        if stub:
            sys.modules[name] = stub
        return "lib/" + parent_name.replace(".", "/")

    parent.__getattr__ = other_folder  # type: ignore[method-assign, assignment]
    try:
        del parent.__path__
        __import__(name)
    finally:
        parent.__path__ = frozen_path
