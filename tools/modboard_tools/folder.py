"""Writes a build into a folder, leaving files that are not ours alone."""

import shutil
from pathlib import Path

from modboard.features.update import FOLDER as UPDATE_FOLDER

from .errors import Failure

# These are wholly ours, so whatever an earlier build left in them goes.
OUR_FOLDERS = ("lib/modbus", "lib/modboard", "lib/boards")


def is_our_main(text: bytes) -> bool:
    """While an update over the network is on trial, it calls that update's folder."""
    text = text.replace(UPDATE_FOLDER.encode(), b"modboard")
    return text.split() == [b"import", b"modboard", b"modboard.run()"]


def write_folder(files: dict[str, bytes], out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise Failure(f"{out} is a file; --out takes a folder")
    main = out / "main.py"
    earlier_build = main.is_file() and is_our_main(main.read_bytes())
    if not earlier_build:
        for name in ("main.py", "config.json", "app.py", *OUR_FOLDERS):
            path = out / name
            if path.is_dir() or (path.is_file() and path.read_bytes() != files.get(name)):
                raise Failure(f"{path} is not from an earlier build; choose an empty folder")
    for name in OUR_FOLDERS:
        shutil.rmtree(out / name, ignore_errors=True)
    # main.py first: it marks the folder as ours, should the build be interrupted.
    for name in sorted(files, key=lambda name: name != "main.py"):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(files[name])
    if earlier_build:
        shutil.rmtree(out / UPDATE_FOLDER, ignore_errors=True)
