"""The littlefs file system in an RP2040 board's flash."""

import struct
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from littlefs import LittleFS, UserContext

from modboard_tools.uf2.binary_info import FLASH_START, describe

_BLOCK = 4096
FILE_SYSTEM = slice(0xA0000, 0x200000)  # an RPI_PICO's


def find_file_system(flash: Any) -> slice:
    """Where the image in `flash` says that its files are."""
    image: Any = SimpleNamespace(
        read=lambda address, size: bytes(flash[address - FLASH_START :][:size]).ljust(size, b"\0")
    )
    area = describe(image).file_system
    return slice(area.start - FLASH_START, area.stop - FLASH_START)


def pack(folder: Path | None, place: slice = FILE_SYSTEM) -> bytes:
    """Make a file system that holds the folder's contents, or nothing."""
    size = place.stop - place.start
    context = UserContext(buffsize=size)
    volume = LittleFS(context=context, block_size=_BLOCK, block_count=size // _BLOCK, prog_size=256)
    if folder is not None:
        if not folder.is_dir():
            raise NotADirectoryError(folder)
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_dir():
                volume.mkdir(name)
            else:
                with volume.open(name, "wb") as file:
                    file.write(path.read_bytes())
    volume.unmount()
    return bytes(context.buffer)


def unpack(image: bytes) -> dict[str, bytes]:
    """Give every file's contents by its path, without the leading slash."""
    context = UserContext(buffsize=len(image))
    context.buffer[:] = image
    blocks = len(image) // _BLOCK
    volume = LittleFS(
        context=context, block_size=_BLOCK, block_count=blocks, prog_size=256, mount=False
    )
    volume.mount()  # mounting in the constructor would format a damaged volume and hide it
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = f"{folder}/{name}".lstrip("/")
            with volume.open(path, "rb") as file:
                files[path] = file.read()
    return files


def as_uf2(image: Path) -> bytes:
    """An image as micropython.org offers it, even if it is a .bin."""
    data = image.read_bytes()
    if image.suffix == ".uf2":
        return data
    pages = [data[start : start + 256] for start in range(0, len(data), 256)]
    return b"".join(
        b"UF2\nWQ]\x9e"
        + struct.pack("<6I", 0x2000, 0x10000000 + 256 * number, 256, number, len(pages), 0xE48BFF56)
        + struct.pack("<476sI", page, 0x0AB16F30)
        for number, page in enumerate(pages)
    )
