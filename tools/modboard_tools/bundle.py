"""What belongs on a board's flash, as a dict of paths and contents."""

import gzip
import json
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from modboard.config import Review
from modboard.startup.plan import PRECHECKED, fingerprint

from . import resources, selection
from .errors import Failure
from .pack import LOADER, pack

_FOR_THE_PC = ("title", "image", "source", "notes", "heap_kb", "flash_kb", "name")
_FOR_ASSEMBLY = ("name", "port", "hold_high", "pwm", "networks")
# An STM32's FAT file system: its own tables, the files MicroPython puts there, and saved values.
_FAT_BLOCK = 512
_FAT_BLOCKS_TAKEN = 34 + 9 + 4


def sources() -> dict[str, Path]:
    """Every file of the library and the firmware, by its path under `lib`."""
    return {
        path.relative_to(package.parent).as_posix(): path
        for package in (resources.LIBRARY, resources.FIRMWARE)
        for path in sorted(package.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }


def as_shipped(name: str, path: Path) -> tuple[str, bytes]:
    """A file as it is; but a page goes without its indentation, and gzipped."""
    data = path.read_bytes()
    if not name.endswith(".html"):
        return name, data
    return name + ".gz", gzip.compress(b"\n".join(map(bytes.strip, data.splitlines())), mtime=0)


def board_file(board: dict[str, Any]) -> bytes:
    needed = {key: value for key, value in board.items() if key not in _FOR_THE_PC}
    return json.dumps(needed, separators=(",", ":")).encode()


def prechecked_file(plan: Review, config: Path) -> bytes:
    """The configuration in its clean form, for `modboard.startup.plan.prechecked`."""
    content = {
        "fingerprint": fingerprint(str(config)),
        "features": plan.features,
        "board": {key: plan.board[key] for key in _FOR_ASSEMBLY if key in plan.board},
        "config": plan.config,
    }
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False).encode()


def flash_files(plan: Review, config: Path, app: Path | None) -> dict[str, bytes]:
    """Where the flash is too small for everything, less goes, and `plan.notes` says what."""
    board = plan.board
    chosen = selection.usable(sources(), board)
    code = dict(compile_all(chosen, board["arch"]))
    code[PRECHECKED] = prechecked_file(plan, config)
    code[f"boards/{board['name']}.json"] = board_file(board)
    top = {"main.py": resources.MAIN.read_bytes(), "config.json": config.read_bytes()}
    if app:
        list(compile_all({"app.py": app}, board["arch"]))  # only to find its syntax errors now
        top["app.py"] = app.read_bytes()

    for chosen_code, note in _ever_smaller(code, chosen, plan, has_app=bool(app)):  # noqa: B007
        files = {f"lib/{name}": data for name, data in chosen_code.items()} | top
        if (excess := _excess_bytes(files, board)) <= 0:
            break
    else:
        note = (
            f"this is {-(-excess // 1024)} kB more than the board's flash holds:"
            " freeze the firmware into an image, or use an SD card"
        )
    if note:
        plan.notes.append(note)
    return files


def _ever_smaller(
    code: dict[str, bytes], chosen: dict[str, Path], plan: Review, has_app: bool
) -> Iterator[tuple[dict[str, bytes], str]]:
    loader = code.pop(LOADER)
    yield code, ""
    yield pack(code, loader), "the flash is small, so the firmware is compressed"
    for checker, note in (
        (True, "the flash is small, so it gets only the parts that this configuration uses"),
        (False, "the flash has no room for the checker: build again after any change"),
    ):
        needed = selection.needed(chosen, plan.features, checker=checker, has_app=has_app)
        names = [*map(shipped_name, needed), PRECHECKED]
        names += [name for name in code if checker and name.startswith("boards/")]
        yield pack({name: code[name] for name in names}, loader), note


def shipped_name(name: str) -> str:
    return re.sub(r"\.py$", ".mpy", re.sub(r"\.html$", ".html.gz", name))


def _excess_bytes(files: dict[str, bytes], board: dict[str, Any]) -> int:
    sizes = [*map(len, files.values()), len(files["config.json"])]  # the last good copy too
    if board["port"] != "stm32":
        return sum(sizes) - board["flash_kb"] * 1024
    folders = Counter(name.rpartition("/")[0] for name in files if "/" in name)
    sizes += [64 + 80 * count for count in folders.values()]  # long names take two or three entries
    blocks = _FAT_BLOCKS_TAKEN + sum(-(-size // _FAT_BLOCK) for size in sizes)
    return blocks * _FAT_BLOCK - board["flash_kb"] * 1024


def find_app(config: Path, named: Path | None) -> Path | None:
    if named and not named.is_file():
        raise Failure(f"{named}: there is no such file")
    beside = config.parent / "app.py"
    return named or (beside if beside.is_file() else None)


def compile_all(files: dict[str, Path], arch: str | None) -> Iterator[tuple[str, bytes]]:
    """Python becomes .mpy. Other files are `as_shipped`."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        compile_one = _compiler(Path(folder), arch)
        yield from pool.map(compile_one, files, files.values())


def _compiler(scratch: Path, arch: str | None) -> Callable[[str, Path], tuple[str, bytes]]:
    import mpy_cross

    program = mpy_cross.mpy_cross

    def compile_one(name: str, path: Path) -> tuple[str, bytes]:
        if not name.endswith(".py"):
            return as_shipped(name, path)
        target = scratch / name.replace("/", ".")
        # To spare RAM, tracebacks get no line numbers, and the module's name, which the board
        # holds anyway, in place of the file's.
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        command = [program, "-O3", "-s", module, "-o", str(target), str(path.resolve())]
        result = subprocess.run(
            command + ([f"-march={arch}"] if arch else []), capture_output=True, text=True
        )
        if result.returncode:
            where_and_why = " ".join(result.stderr.split("\n", 1)[-1].split())
            raise Failure(f"{path} does not compile: {where_and_why}")
        return name[:-2] + "mpy", target.read_bytes()

    return compile_one
