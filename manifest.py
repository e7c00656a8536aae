"""Freezes the library and the firmware into MicroPython. Include it after the board's manifest.

    include("path/to/modboard/manifest.py", without=["web", "master"], room_kb=200)

Both options may be left out. `without` names features of firmware/modboard/features/table.py.
`room_kb` is how much of the image modboard may take: `modboard deploy` copies the rest as files.
main.py stays on the file system, so that `modboard deploy` can keep half an update from running.
"""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

metadata(description="A Modbus slave, master and gateway")
if sys.version_info < (3, 10):
    raise RuntimeError("modboard's manifest needs Python 3.10 or later")
sys.path[:0] = [os.path.abspath(folder) for folder in ("lib", "firmware", "tools")]

from modboard_tools.freezing import write_frozen  # noqa: E402

# The manifest tool has no public way to say which board it builds for.
paths = include.__self__._path_vars
own_compiler = os.path.join(paths.get("MPY_DIR") or "", "mpy-cross", "build", "mpy-cross")
compiler = os.environ.get("MICROPY_MPYCROSS") or shutil.which(own_compiler)

# Fresh copies: the tool goes by dates, and would keep what it compiled under other options.
folder = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, folder)
frozen = write_frozen(
    folder,
    port=Path(paths.get("PORT_DIR") or "").name,
    image=Path(paths.get("BOARD_DIR") or "").name,
    without=options.without or (),
    room_kb=options.room_kb,
    mpy_cross=compiler,
)
print(f"modboard: {len(frozen.held)} modules frozen, {len(frozen.unfrozen)} left for the files")
for name in ("modbus", "modboard"):
    files = sorted(path.relative_to(folder / name) for path in (folder / name).rglob("*.py"))
    package(name, [file.as_posix() for file in files], str(folder), opt=3)
