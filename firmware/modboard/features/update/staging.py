"""An update's files, gathered beside those that run. Modbus is served between any two writes."""

import os
from binascii import hexlify
from hashlib import sha256

from modbus.core.platform import const, sleep_ms

from ...files import CONFIG, LAST_GOOD, exists
from . import switch

if False:  # for the type checker
    from typing import Any

    from ...device import Device

# All that an update may change.
TOP_FILES = (CONFIG, "app.py")
FOLDERS = ("lib/modbus", "lib/modboard", "lib/boards")

_MOST_FILES = const(1000)
_LONGEST_PATH = const(100)
_PATH_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./"
_PIECE = const(512)


class Refusal(Exception):
    """The PC is told why, and nothing has changed."""


class Staging:
    def __init__(self, device: "Device") -> None:
        self._device = device
        self._count = 0
        self._paths: Any = None
        self._file: Any = None

    async def begin(self) -> None:
        await clear(self._device)
        await pause(self._device)
        os.mkdir(switch.FOLDER)
        await pause(self._device)
        os.mkdir(switch.FILES)
        await pause(self._device)
        self._paths = open(switch.PATHS, "wb")
        # Or the new firmware could fall back on the old configuration, and that would be neither.
        await self._add(LAST_GOOD)

    async def drop(self, path: str) -> str:
        """The file at this path goes. Gives the name for the one that is to take its place."""
        ours = path in TOP_FILES or any(path.startswith(folder + "/") for folder in FOLDERS)
        odd = path.strip(_PATH_LETTERS) or any(not part.strip(".") for part in path.split("/"))
        if not ours or odd or len(path) > _LONGEST_PATH or not _suits_a_file(path):
            raise Refusal(f"an update cannot change {path[:_LONGEST_PATH]}")
        if self._count >= _MOST_FILES:
            raise Refusal(f"an update may change {_MOST_FILES} files at most")
        return await self._add(path)

    async def create(self, name: str) -> None:
        await pause(self._device)
        self._file = open(name, "wb")

    async def write(self, piece: bytes) -> None:
        await pause(self._device)
        self._file.write(piece)

    async def finish(self, name: str, digest: str) -> None:
        """On a full flash a file can come out short with no error, so it is read back."""
        await pause(self._device)
        self._file.close()
        if await digest_of(name) != digest:
            raise Refusal("a file did not read back as it was sent; the flash is full or failing")

    async def seal(self) -> None:
        """Add what the next start needs to go on. Only main.py is left to change."""
        await pause(self._device)
        self._paths.close()
        with open(switch.PATHS) as file:
            if sum(line[-1] == "\n" for line in file) != self._count:
                raise Refusal("the flash is full")
        await self._put(switch.STATE, [bytes((switch.BEGIN,))])
        source = getattr(switch, "__file__", "")
        if source and exists(source):
            with open(source, "rb") as code:
                await self._put(f"{switch.FOLDER}/__init__.{source.split('.')[-1]}", _pieces(code))
        else:  # it is frozen, where no update can reach it
            text = f"from {switch.__name__} import *\n"
            await self._put(switch.FOLDER + "/__init__.py", [text.encode()])

    def close(self) -> None:
        for file in (self._file, self._paths):
            try:
                if file:
                    file.close()
            except OSError:
                pass

    async def _add(self, path: str) -> str:
        await pause(self._device)
        self._paths.write(path.encode() + b"\n")
        self._count += 1
        return f"{switch.NEW}{self._count - 1}"

    async def _put(self, name: str, pieces: "Any") -> None:
        digest = sha256()
        await self.create(name)
        for piece in pieces:
            digest.update(piece)
            await self.write(piece)
        await self.finish(name, hexlify(digest.digest()).decode())


async def clear(device: "Device") -> None:
    if exists(switch.FOLDER) and not switch.is_called():
        await _remove_all(device, switch.FOLDER)


async def _remove_all(device: "Device", path: str) -> None:
    remove = os.remove
    if is_folder(path):
        remove = os.rmdir
        for name in os.listdir(path):
            await _remove_all(device, f"{path}/{name}")
    await pause(device)
    remove(path)


async def pause(device: "Device") -> None:
    """Await this before each write to the flash."""
    await sleep_ms(0)
    await device.quiet_lines()


async def digest_of(path: str) -> str:
    digest = sha256()
    with open(path, "rb") as file:
        for piece in _pieces(file):
            digest.update(piece)
            await sleep_ms(0)
    return hexlify(digest.digest()).decode()


def is_folder(path: str) -> bool:
    return exists(path) and bool(os.stat(path)[0] & 0x4000)


def _suits_a_file(path: str) -> bool:
    """No name may be needed both for a file and for a folder, or the switch could not be undone.

    So a new file has a dot in its name, and none in its folders'.
    """
    if exists(path):
        return not is_folder(path)
    in_the_way = [each for each in switch.folders_above(path) if not is_folder(each)]
    has_clash = any("." in each or exists(each) for each in in_the_way)
    return not has_clash and "." in path.split("/")[-1].strip(".")


def _pieces(file: "Any") -> "Any":
    while piece := file.read(_PIECE):
        yield piece
