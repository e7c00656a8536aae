"""Cuts the power after every block write of an update: `update_cuts.py FILE_SYSTEM FATE`.

The staging and the switch are the real ones. What they start is a stand-in for the firmware, which
looks at what the flash holds, and then meets the FATE: kept, crashes or hangs. With "full", there
is no cut, and the flash fills up at each step in turn.
"""

import asyncio
import json
import os
import sys
from binascii import hexlify
from hashlib import sha256


class Reset(BaseException):
    pass


class Machine:
    def WDT(self, timeout):
        pass

    def reset(self):
        raise Reset


sys.modules["machine"] = Machine()

from ram_flash import cuts, fill_up, formatted, read, write  # noqa: E402

import modboard  # noqa: E402
from modboard.features.update import staging, switch  # noqa: E402

MAIN = b"import modboard\n\nmodboard.run()\n"
SAME = {"lib/modbus/same.mpy": b"s" * 600, "bystander": b"b" * 700}
OLD = SAME | {
    "config.json": b"o" * 900,
    "config.good": b"o" * 900,
    "lib/modboard/__init__.mpy": b"1" * (9000 if sys.argv[2] == "full" else 1300),
    "lib/modboard/a_folder_that_goes/running.mpy": b"2" * 40,
    "values.1": b"MODB old",
}
NEW = SAME | {
    "config.json": b"n" * 1100,
    "app.py": b"a" * 30,
    "lib/modboard/__init__.mpy": b"3" * 700,
    "lib/modboard/a_new_folder/running.mpy": b"4" * 520,
}
_WRITTEN_AS_IT_RUNS = ("config.good", "values.0", "values.1")


class Device:
    async def quiet_lines(self):
        pass


def files(folder=""):
    found = {}
    for name in os.listdir(folder or "/board"):
        path = f"{folder}/{name}" if folder else name
        if path not in (switch.FOLDER, "main.py", "ballast", "room"):
            found.update(
                (files(path) or {path: None}) if staging.is_folder(path) else {path: read(path)}
            )
    return found


def version():
    found = files()
    if found.get("values.0") == b"":  # a save that was cut, which storage.py passes over
        del found["values.0"]
    if found == OLD:
        return "old"
    assert {path: found[path] for path in found if path not in _WRITTEN_AS_IT_RUNS} == NEW, found
    assert found["values.1"][:4] == b"MODB"
    return "new"


def new_firmware():
    assert version() == "new"
    if read("values.0") is None:
        assert read("values.1") == OLD["values.1"]
    write("values.0", b"MODB new")
    with open("values.1", "r+b") as file:
        file.write(b"MODB new")
    write("config.good", NEW["config.json"])
    if fate == "full":
        fill_up()
    if fate in ("crashes", "full"):
        raise ImportError("no module named 'x'")
    if fate == "hangs":
        raise Reset
    switch.keep()


async def receive():
    gathered = staging.Staging(Device())
    try:
        await gather(gathered)
    finally:
        gathered.close()


async def gather(gathered):
    await gathered.begin()
    for path in OLD:
        if path.startswith("lib") and path not in NEW:
            await gathered.drop(path)
    for path, data in NEW.items():
        if path not in SAME:
            name = await gathered.drop(path)
            await gathered.create(name)
            await gathered.write(data)
            await gathered.finish(name, hexlify(sha256(data).digest()).decode())
    await gathered.seal()
    switch.point_main(switch.FOLDER)


def power_up():
    """Until a version runs for good."""
    for _ in range(6):
        if read("main.py") == MAIN:
            asyncio.run(staging.clear(Device()))
            assert switch.FOLDER not in os.listdir()
            return version()
        assert read("main.py") == MAIN.replace(b"modboard", b"mbupdate")
        assert read("mbupdate/__init__.py") == SWITCH_CODE
        try:
            switch.run()
        except Reset:
            pass
    raise AssertionError("it never settles")


def whole_update():
    if read("main.py") == MAIN:
        asyncio.run(receive())
    assert power_up() == ("new" if fate == "kept" else "old")


def old_board():
    flash = formatted(kind, 128)
    for folder in ("lib", "lib/modbus", "lib/modboard", "lib/modboard/a_folder_that_goes"):
        os.mkdir(folder)
    for path, data in (OLD | {"main.py": MAIN}).items():
        write(path, data)
    return flash


def with_cuts():
    flash, seen = old_board(), {"old": 0, "new": 0}
    if fate != "kept":  # the cuts in that part would be the same again
        asyncio.run(receive())
    for _ in cuts(kind, flash, whole_update):
        result = power_up()
        seen[result] += 1
        write("filler", b"f" * 3000)  # would show clusters that two files share
        os.remove("filler")
        assert version() == result
    return seen


def with_a_full_flash():
    """It leaves more and more room, before the files come or after. The trial fills it anyway."""
    seen = {"refused": 0, "taken back": 0}
    for is_early in (True, False):
        for blocks in range(0, 48, 2) if is_early else range(8):
            old_board()
            if not is_early:
                asyncio.run(receive())
            write("room", bytes(512 * blocks))
            fill_up()
            os.remove("room")
            try:
                if is_early:
                    asyncio.run(receive())
                seen["taken back"] += 1
            except (OSError, staging.Refusal):
                seen["refused"] += 1
            assert power_up() == "old"
    return seen


kind, fate = sys.argv[1:]
SWITCH_CODE = read(switch.__file__)
modboard.run = new_firmware
print(json.dumps(with_a_full_flash() if fate == "full" else with_cuts()))
