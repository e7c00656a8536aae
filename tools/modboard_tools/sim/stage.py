"""Lays out the folders that the simulated board runs from."""

import platform
import secrets
import shutil
from pathlib import Path
from typing import Any

from modboard.config.checker import Review, load
from modboard.files import CONFIG, LAST_GOOD
from modboard.startup.plan import PRECHECKED

from .. import resources
from ..bundle import board_file, prechecked_file, sources
from ..compiling import as_shipped, compile_all
from ..errors import Failure

_HERE = Path(__file__).parent
DEMONSTRATION_PASSWORD = "demo-"  # each new flash gets its own ending


def prepare_flash(flash: Path, config: Path | None, app: Path | None) -> None:
    for source in (config, app):
        if source and not source.is_file():
            cause = "it is not a file" if source.exists() else "there is no such file"
            raise Failure(f"{source}: {cause}")
    if flash.exists() and not flash.is_dir():
        raise Failure(f"{flash} is a file; --flash takes a folder")
    flash.mkdir(parents=True, exist_ok=True)
    if not config and not any((flash / name).exists() for name in (CONFIG, LAST_GOOD)):
        text = (_HERE / "demonstration.json").read_text()
        password = DEMONSTRATION_PASSWORD + secrets.token_hex(3)
        (flash / CONFIG).write_text(text.replace(DEMONSTRATION_PASSWORD, password))
    for source, name in ((config, CONFIG), (app, "app.py")):
        if source:
            (flash / name).write_bytes(source.read_bytes())


def prepare_code(folder: Path, compiled: bool) -> None:
    """The firmware as it is, beside the models. Compiling spares a small heap the compiler."""
    files = sources() | {path.name: path for path in (_HERE / "inside").glob("*.py")}
    contents = dict(map(as_shipped, files, files.values()))
    if compiled:
        arch = "x64" if platform.machine() == "x86_64" else None
        unwanted = ("cpython", "core/types", "sim_boot") + (() if arch else ("_viper",))
        for name in [name for name in files if any(part in name for part in unwanted)]:
            del files[name]
        contents = {"sim_boot.py": contents["sim_boot.py"], **dict(compile_all(files, arch))}
    for name, data in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    shutil.copy(resources.MAIN, folder / "main.py")


def foresee(flash: Path, code: Path, beside: Path, compiled: bool) -> list[Review]:
    """The configurations that the firmware will try, in order. Stages their board files."""

    def find_board(name: str) -> dict[str, Any] | None:
        board = resources.read_board(name, beside)
        if board:
            # The PC's network stands in for the board's, whether or not it has one.
            board.pop("sockets", None)
            wiring = {"phy_type": "LAN8720", "phy_addr": 0}
            board["networks"] = {"wifi": {}, "ethernet": wiring}
            (code / "boards").mkdir(exist_ok=True)
            (code / "boards" / f"{name}.json").write_bytes(board_file(board))
        return board

    plans = [load(str(flash / name), find_board=find_board) for name in (CONFIG, LAST_GOOD)]
    if any("update" in plan.config for plan in plans) and not (flash / "main.py").exists():
        shutil.copy(resources.MAIN, flash / "main.py")  # an update switches by changing it
    if compiled and not plans[0].problems:  # as `modboard build` ships it
        (code / PRECHECKED).write_bytes(prechecked_file(plans[0], flash / CONFIG))
    return [plan for plan in plans if not plan.problems]
