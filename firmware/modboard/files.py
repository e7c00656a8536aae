"""The files on the board's flash."""

import os

CONFIG = "config.json"
LAST_GOOD = "config.good"
TRIAL_FLAG = "trial.flag"  # config.json came from the web page, and has yet to prove itself
STAY_STOPPED = "stopped.flag"


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def remove(path: str) -> None:
    if exists(path):
        os.remove(path)


def same(first: str, second: str) -> bool:
    with open(first, "rb") as one, open(second, "rb") as other:
        while (piece := one.read(512)) == other.read(512):
            if not piece:
                return True
    return False


def copy(source: str, target: str) -> None:
    """On a full flash the copy can come out short with no error, so the caller checks it."""
    remove(target)
    with open(source, "rb") as one, open(target, "wb") as other:
        while piece := one.read(512):
            other.write(piece)
