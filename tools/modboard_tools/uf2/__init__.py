"""One drag-and-drop file for an RP2 board: MicroPython, and a file system that holds a build."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import Failure
from ..frozen import Frozen
from ..interpreter import require_version, runs
from . import blocks
from .binary_info import FLASH_END, FLASH_START, describe

_PROCESSORS = {0xE48BFF56: "armv6m", 0xE48BFF59: "armv7emsp", 0xE48BFF5A: "rv32imc"}  # by family
_LARGEST_FILE = 2 * (FLASH_END - FLASH_START) + 512


@dataclass(frozen=True)
class Base:
    """The MicroPython that a build is added to."""

    image: blocks.Image
    file_system: range  # of addresses
    frozen: Frozen | None

    def with_files(self, files: dict[str, bytes]) -> bytes:
        from .file_system import pack  # littlefs is slow to load, and no other command needs it

        # Blank blocks too: littlefs would prefer an old directory block with a higher revision.
        self.image.write(self.file_system.start, pack(files, len(self.file_system)))
        return blocks.encode(self.image)


def read_base(path: Path, board: dict[str, Any], any_image: bool) -> Base:
    if board["port"] != "rp2":
        raise Failure(f"--uf2 is for RP2 boards; for {board['name']}, use `modboard deploy`")
    wanted = board.get("image", "")
    remedy = f"get the {wanted} .uf2 from micropython.org/download"
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE + 1)
    try:
        if len(data) > _LARGEST_FILE:
            raise ValueError("it is larger than any RP2 flash")
        image = blocks.decode(data)
        if not runs(_PROCESSORS.get(image.family, ""), board["arch"]):
            raise ValueError(f"it is for another chip than that of {board['name']}")
        description = describe(image)
    except ValueError as error:
        raise Failure(f"{path}: {error}; {remedy}") from None
    if description.version:  # a custom build may name itself otherwise
        require_version(description.version, str(path), wanted)
    area = description.file_system
    # This finds the text of `sys.implementation._build`: the board, and perhaps a variant.
    program = image.read(FLASH_START, area.start - FLASH_START)
    if not any_image and not re.search(re.escape(wanted.encode()) + rb"(-\w+)?\0", program):
        raise Failure(f"{path} is for another board; {remedy}, or pass --any-image")
    if description.program_end > area.start:
        raise Failure(
            f"{path}: its code runs {-(-(description.program_end - area.start) // 1024)} kB into"
            " its file system; freeze less, with a smaller `room_kb` for manifest.py"
        )
    return Base(image, area, Frozen.within(program))
