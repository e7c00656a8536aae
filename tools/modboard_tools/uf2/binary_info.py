"""What an RP2 image says about itself, in the Pico SDK's "binary info" table."""

import re
import struct
from dataclasses import dataclass

from .blocks import SECTOR, Image

FLASH_START, FLASH_END = 0x10000000, 0x11000000
_HEADER = re.compile(rb"\xf2\xeb\x88\x71(.{8}).{4}\x90\xa3\x1a\xe7", re.DOTALL)
_MOST_ENTRIES = 4096
_NUMBER, _STRING, _BLOCK_DEVICE = 5, 6, 7
_VERSION_ID, _PROGRAM_END_ID = 0x11A9BC3A, 0x68F465DE


@dataclass(frozen=True)
class Description:
    version: tuple[int, ...]
    file_system: range  # of addresses
    program_end: int  # 0 if it does not say


def describe(image: Image) -> Description:
    """Raises ValueError."""
    header = _HEADER.search(image.read(FLASH_START, SECTOR))
    start, end = struct.unpack("<II", header[1]) if header else (0, 0)
    version: tuple[int, ...] = ()
    area, program_end = range(0), 0
    for address in range(start, end, 4)[:_MOST_ENTRIES]:
        entry = int.from_bytes(image.read(address, 4), "little")
        kind, _, first, second, third = struct.unpack("<HHIII", image.read(entry, 16))
        if kind == _STRING and first == _VERSION_ID:
            if numbers := re.match(rb"v(\d+)\.(\d+)\.(\d+)", image.read(second, 32)):
                version = tuple(map(int, numbers.groups()))
        elif kind == _NUMBER and first == _PROGRAM_END_ID:
            program_end = second
        elif kind == _BLOCK_DEVICE and image.read(first, 12) == b"MicroPython\0":
            area = range(second, second + third)
    aligned = not (area.start % SECTOR or area.stop % SECTOR)
    if not (area and aligned and FLASH_START < area.start and area.stop <= FLASH_END):
        raise ValueError("it does not hold MicroPython")
    return Description(version, area, program_end)
