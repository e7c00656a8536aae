"""Freezes the library and the firmware into MicroPython. Include it after the board's manifest.

main.py stays on the file system, so that `modboard deploy` can keep half an update from running.
"""

import glob
import os

metadata(description="A Modbus slave, master and gateway")


def freeze_package(name, base_path, for_the_pc=()):
    root = os.path.join(base_path, name)
    paths = glob.glob(os.path.join(root, "**", "*.py"), recursive=True)
    files = sorted(os.path.relpath(path, root) for path in paths)
    package(name, [file for file in files if not file.startswith(for_the_pc)], base_path, opt=3)


freeze_package("modbus", "lib", for_the_pc=("core/cpython", "core/types", "core/unix"))
freeze_package("modboard", "firmware")
