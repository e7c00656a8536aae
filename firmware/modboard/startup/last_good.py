"""The copy of the last configuration that started."""

import os

from ..files import CONFIG, LAST_GOOD, copy, exists, remove, same

if False:  # for the type checker
    from ..device import Device

_PARTIAL = "config.part"


def copy_to_last_good() -> None:
    """A power cut may leave no copy, but config.json is good now, so the next start makes one."""
    if exists(LAST_GOOD) and same(CONFIG, LAST_GOOD):
        return
    # On FAT, known by its ignoring case, a cut within a rename leaves two names on the same
    # clusters. Removing and creating are safe there, and a file is empty until it is closed.
    fat = exists(CONFIG.upper())
    path = LAST_GOOD if fat else _PARTIAL
    try:
        copy(CONFIG, path)
        if not same(CONFIG, path):
            raise OSError("the flash is full")
        if not fat:
            getattr(os, "replace", os.rename)(_PARTIAL, LAST_GOOD)
    finally:
        remove(_PARTIAL)


def remember(device: "Device") -> None:
    try:
        copy_to_last_good()
    except (OSError, MemoryError) as error:
        device.fault("storage", f"no copy of {CONFIG} could be kept: {error}")
