"""What a board is and holds, and whether a build suits it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from modboard.config.checker import Review
from modboard.ports import PLATFORMS

from .. import chips, interpreter
from ..errors import Failure
from ..flash import Volume
from ..frozen import Frozen
from .repl import Repl

_LONGEST_MAIN = 512  # ours is far shorter, so a longer one need not be read


class Entry(NamedTuple):
    size: int
    digest: str | None  # None for a folder


@dataclass(frozen=True)
class Survey:
    platform: str
    version: tuple[int, ...]
    abilities: int
    image: str
    block_size: int
    free_blocks: int
    names: list[str]  # at the top, and in lib
    frozen: dict[str, str]  # packages within the interpreter, and its stamp if it has one
    entries: dict[str, Entry]
    main: bytes | None  # None if it is too long to be of interest
    machine: str = ""

    def frozen_code(self) -> Frozen | None:
        """Refuses frozen code that is not this modboard's."""
        return Frozen.parse(self.frozen.get("modboard", "")) if self.frozen else None

    def volume(self) -> Volume:
        """What is free, and what the surveyed files take."""
        empty = Volume(PLATFORMS.get(self.platform, ""), self.block_size, self.free_blocks)
        return replace(empty, blocks=empty.blocks + empty.blocks_for(self.sizes()))

    def sizes(self) -> dict[str, int]:
        return {path: entry.size for path, entry in self.entries.items() if entry.digest}


def read_entries(repl: Repl, paths: list[str]) -> dict[str, Entry]:
    found = repl.values(f"for path in {paths!r}: survey(path)")
    return {path: Entry(size, digest) for path, size, digest in found}


def take_survey(repl: Repl, paths: list[str]) -> Survey:
    entries = read_entries(repl, paths)
    main: bytes | None = b""
    if entry := entries.get("main.py"):
        short = entry.digest and entry.size <= _LONGEST_MAIN
        main = repl.value(f"head('main.py', {_LONGEST_MAIN})") if short else None
    return Survey(**repl.value("facts()"), entries=entries, main=main)


def require_match(
    survey: Survey, board: dict[str, Any], files: dict[str, bytes], any_image: bool
) -> None:
    name, image = board["name"], board.get("image", "")
    interpreter.require_version(survey.version, "the board", image)
    processor = interpreter.processor_of(survey.abilities)
    if PLATFORMS.get(survey.platform) != board["port"] or not interpreter.runs(
        processor, board["arch"]
    ):
        raise Failure(
            f"the configuration is for {name} ({board['port']}, {board['arch']}), but this is"
            f' {survey.image or "a board"} ({survey.platform}, {processor}); correct "board",'
            " or the --port"
        )
    if image and survey.image not in ("", image) and not any_image:
        raise Failure(
            f"{name} expects MicroPython for {image}, but this is {survey.image}, whose pins may"
            ' differ; correct "board", or pass --any-image'
        )
    for path, data in files.items():
        if path.endswith(".mpy") and not interpreter.reads_format(survey.abilities, data):
            raise Failure(
                "the board's MicroPython cannot load what mpy-cross makes here; install the"
                f" MicroPython release that `mpy-cross --version` names, for {image}"
            )
    for package in ("modbus", "modboard"):
        for path in {package, f"{package}.py", f"{package}.mpy"} & set(survey.names):
            raise Failure(f"{path} on the board would hide lib/{package}; rename or remove it")


def require_pins(survey: Survey, plan: Review) -> None:
    """Only the image tells whether PSRAM has taken some of the board's pins."""
    taken = [pin for pin in chips.missing_pins(survey.machine) if pin in plan.pins]
    if taken:
        raise Failure(
            f"this MicroPython keeps GPIO {' and '.join(map(str, taken))} for PSRAM; choose other"
            " pins, or on a board without PSRAM install the image that has no SPIRAM in its name",
            [f"{plan.pins[pin].path}: GPIO {pin}" for pin in taken],
        )
