"""Runs on the board, in the raw REPL. Paths are relative: stm32 keeps its files in /flash."""

import binascii
import hashlib
import os
import sys

_FOLDER = 0x4000


def facts() -> dict:
    about = sys.implementation
    volume = os.statvfs(os.getcwd())
    return {
        "platform": sys.platform,
        "version": tuple(about.version[:3]),
        "abilities": getattr(about, "_mpy", 0),
        "image": getattr(about, "_build", "").split("-")[0],
        "machine": getattr(about, "_machine", ""),
        "block_size": volume[0],
        "free_blocks": volume[3],
        "names": os.listdir() + ["lib/" + name for name in _names("lib")],
        "frozen": _frozen(),
    }


def _frozen() -> dict:
    found = {}
    path = sys.path[:]
    sys.path[:] = [".frozen"]
    for name in ("modbus", "modboard"):
        try:
            __import__(name)
            found[name] = ""
            found[name] = __import__("modboard.frozen", None, None, ("STAMP",)).STAMP
        except ImportError:
            pass
    sys.path[:] = path
    return found


def _mode(path: str) -> int:
    try:
        return os.stat(path)[0]
    except OSError:
        return 0


def _names(path: str) -> list:
    return os.listdir(path) if _mode(path) & _FOLDER else []


def survey(path: str) -> None:
    """Prints (path, size, digest) for each file, with a digest of None for a folder."""
    if _mode(path) & _FOLDER:
        print(repr((path, 0, None)))
        for name in os.listdir(path):
            survey(path + "/" + name)
    elif _mode(path):
        digest = hashlib.sha256()
        with open(path, "rb") as file:
            while piece := file.read(512):
                digest.update(piece)
        print(repr((path, os.stat(path)[6], binascii.hexlify(digest.digest()).decode())))


def head(path: str, size: int) -> bytes:
    with open(path, "rb") as file:
        return file.read(size)


def remove(path: str) -> None:
    if _mode(path) & _FOLDER:
        os.rmdir(path)
    elif _mode(path):
        os.remove(path)


def create(path: str) -> object:
    parts = path.split("/")
    for count in range(1, len(parts)):
        folder = "/".join(parts[:count])
        if not _mode(folder):
            os.mkdir(folder)
    return open(path, "wb")


def sync() -> None:
    """stm32 holds writes in RAM for seconds."""
    if hasattr(os, "sync"):
        os.sync()
