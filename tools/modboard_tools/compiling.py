"""Source into what a board loads, and what a compiled file holds."""

import gzip
import io
import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from .errors import Failure

# The kinds of constants and of code, by their numbers in a .mpy file.
_LAST_SINGLETON, _STRING, _BYTES, _TUPLE = 4, 5, 6, 10
_NATIVE = 1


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
    with ThreadPoolExecutor() as pool:
        yield from pool.map(partial(_compile, command, checks), files, files.values())


def _compile(command: tuple[str, ...], checks: bool, name: str, path: Path) -> tuple[str, bytes]:
    if not name.endswith(".py"):
        return as_shipped(name, path)
    text = path.read_bytes()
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


@dataclass(frozen=True)
class Contents:
    """What a .mpy file holds, which is what it costs in RAM or in an image."""

    name_count: int
    names: frozenset[bytes]  # without the commonest, which every interpreter has
    constants: list[int]  # the size of each
    functions: list[int]  # the size of each one's code, starting with the module's own

    @classmethod
    def of(cls, compiled: bytes) -> "Contents":
        file = io.BytesIO(compiled[4:])
        if compiled[2] & 0x40:  # the processor's optional features
            _number(file)
        name_count, constant_count = _number(file), _number(file)
        names = set()
        for _ in range(name_count):
            if not (size := _number(file)) & 1:
                names.add(file.read(size // 2 + 1)[:-1])
        constants = [size for _ in range(constant_count) for size in _constant(file)]
        return cls(name_count, frozenset(names), constants, list(_functions(file)))


def _number(file: io.BytesIO) -> int:
    number = 0
    while (byte := file.read(1)[0]) & 0x80:
        number = number << 7 | byte & 0x7F
    return number << 7 | byte


def _constant(file: io.BytesIO) -> Iterator[int]:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        count = _number(file)
        yield 4 * count
        for _ in range(count):
            yield from _constant(file)
    elif kind in (_STRING, _BYTES):
        yield len(file.read(_number(file) + 1))
    elif kind > _LAST_SINGLETON:  # a number, and most need no object
        file.read(_number(file))


def _functions(file: io.BytesIO) -> Iterator[int]:
    header = _number(file)
    yield len(file.read(header >> 3))
    if header & 3 >= _NATIVE:  # where its prelude is, or viper's flags
        _number(file)
    for _ in range(_number(file) if header & 4 else 0):
        yield from _functions(file)
