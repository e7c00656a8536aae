"""Source into what a board loads."""

import gzip
import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from .errors import Failure
from .mpy import Contents
from .short_names import with_fewer_names
from .trimming import for_the_board


def module_name(name: str) -> str:
    return name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def shipped_name(name: str) -> str:
    return re.sub(r"\.py$", ".mpy", re.sub(r"\.html$", ".html.gz", name))


def as_shipped(name: str, path: Path) -> tuple[str, bytes]:
    """A file as it is; but a page goes without its indentation, and gzipped."""
    data = path.read_bytes()
    if not name.endswith(".html"):
        return name, data
    return name + ".gz", gzip.compress(b"\n".join(map(bytes.strip, data.splitlines())), mtime=0)


def compile_all(
    files: Mapping[str, Path], arch: str | None, program: str | None = None, checks: bool = True
) -> Iterator[tuple[str, bytes]]:
    """Python becomes .mpy. Other files are `as_shipped`. `program` is another mpy-cross.

    Without `checks`, features lose the functions that only the checker calls.
    """
    if not program:
        import mpy_cross

        program = mpy_cross.mpy_cross
    command = (str(program), "-O3", *([f"-march={arch}"] if arch else []))
    # In this thread: the `ast.parse` of Python 3.11 can fail when two threads are in it.
    texts = (_rewritten(name, path, checks) for name, path in files.items())
    with ThreadPoolExecutor() as pool:
        yield from pool.map(partial(_compile, command), files, files.values(), texts)


def _rewritten(name: str, path: Path, checks: bool) -> bytes:
    if not name.endswith(".py"):
        return b""
    return with_fewer_names(name, for_the_board(name, path.read_bytes(), checks))


def _compile(command: tuple[str, ...], name: str, path: Path, text: bytes) -> tuple[str, bytes]:
    if not name.endswith(".py"):
        return as_shipped(name, path)
    compiled = _compiled(command, name, path, text)
    contents = Contents.of(compiled)
    # A board points at a module's constants even if it has none. Where the names before them fill
    # whole heap blocks, that is the next object, which then stays for good with all that it holds.
    if not contents.constants and contents.name_count % 8 in (7, 0):
        compiled = _compiled(command, name, path, text + b"\n[b'']\n")
    return shipped_name(name), compiled


@cache  # one command asks for a module several times: for its size, and for each form of a build
def _compiled(command: tuple[str, ...], name: str, path: Path, text: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, path.name), Path(folder, "compiled")
        source.write_bytes(text)
        # To spare RAM, tracebacks get no line numbers, and the module's name, which the board
        # holds anyway, in place of the file's.
        arguments = ["-s", module_name(name), "-o", str(target), source.name]
        result = subprocess.run([*command, *arguments], capture_output=True, text=True, cwd=folder)
        if result.returncode:
            where_and_why = " ".join(result.stderr.split("\n", 1)[-1].split())
            raise Failure(f"{path} does not compile: {where_and_why}")
        return target.read_bytes()


def is_empty_package(name: str, compiled: bytes) -> bool:
    """MicroPython needs only the folder, and would keep the file's path in RAM."""
    contents = Contents.of(compiled) if name.endswith("/__init__.mpy") else None
    return contents is not None and contents.name_count <= 2 and not contents.constants
