"""Puts an update's files in place at a start, tries them, and takes them back if they fail.

The firmware that receives an update copies this module into FOLDER, as a package of that name, and
then has main.py call it in place of `modboard`. That is one write of the same length, which no
power cut can tear. So this is always the old version's code, and imports nothing of either version.
Every later version must be able to use `watch`, `keep`, `give_up` and `stand_by` of this one.

In FOLDER, "paths" has a line for each file that changes or goes. For line 7, FILES has the new
file as "n7" and the old one as "o7". "state" names the step to do, and each step can be done again
after a cut.
"""

import os

import machine

FOLDER = "mbupdate"  # as long as "modboard"
PATHS, STATE, CAUSE = FOLDER + "/paths", FOLDER + "/state", FOLDER + "/cause"
FILES = FOLDER + "/files"
NEW, _OLD, _SAVED = FILES + "/n", FILES + "/o", FOLDER + "/s"
_WATCHDOG_MS = 8000  # about the longest that an RP2040 has
_START_SECONDS = 30  # there, a gateway takes 7 s to load, and a large map longer

# The states, in their order. One power cut in the trial is forgiven.
BEGIN, _SET_ASIDE, _PLACE, _FIRST_START, _SECOND_START, _HUNG, _CLEAR, _RESTORE = range(8)

_on_trial = False
_timers: "list[machine.Timer]" = []


def run() -> None:
    global _on_trial
    with open(STATE, "rb") as file:
        state = file.read()[0]
    if state in (_FIRST_START, _SECOND_START):
        if not _exists("stopped.flag"):  # with that, the firmware only goes to the REPL
            _enter(state + 1)
            _allow_a_start()
            _on_trial = True
        _try_new_version()
        return
    _enter(state)  # any write has littlefs finish a rename that was cut
    if state < _FIRST_START:
        _install(state)
    else:
        _take_back(state)
    machine.reset()


def watch() -> "machine.WDT":
    """The new version has loaded. From now on, it must feed this watchdog."""
    while _timers:
        _timers.pop().deinit()
    return machine.WDT(timeout=_WATCHDOG_MS)


def keep() -> None:
    point_main("modboard")
    stand_by()


def give_up(cause: str) -> None:
    """The next start takes the update back."""
    _note(cause)
    _enter(_CLEAR)
    stand_by()


def stand_by() -> None:
    """From now on, the firmware's stopping is no failure of the update."""
    global _on_trial
    _on_trial = False


def is_called() -> bool:
    """While it is, the board cannot start without FOLDER."""
    if not _exists("main.py"):
        return False
    with open("main.py", "rb") as file:
        return FOLDER.encode() in file.read(256)


def point_main(package: str) -> None:
    with open("main.py", "r+b") as file:
        text = file.read().replace(FOLDER.encode(), b"modboard")
        file.seek(0)
        file.write(text.replace(b"modboard", package.encode()))


def _allow_a_start() -> None:
    try:
        machine.WDT(timeout=_START_SECONDS * 1000)
    except ValueError:  # too long for this chip, so a timer makes up the rest
        watchdog, feeds = watch(), _START_SECONDS - _WATCHDOG_MS // 1000

        def feed(timer: object) -> None:
            nonlocal feeds
            if feeds:
                feeds -= 1
                watchdog.feed()

        _timers.append(machine.Timer(-1, period=1000, callback=feed))


def _try_new_version() -> None:
    cause = "it did not start"
    try:
        __import__("modboard").run()
    except Exception as error:
        if not _on_trial:
            raise
        cause = f"it failed with {error!r}"
    if _on_trial:
        give_up(cause)
        machine.reset()


def _install(state: int) -> None:
    paths = _paths()
    try:
        if state == BEGIN:
            for name in saved_files():
                _copy(name, _SAVED + name)
            state = _enter(_SET_ASIDE)
        if state == _SET_ASIDE:
            for number, path in enumerate(paths):
                _move(path, f"{_OLD}{number}")
            _prune(paths)
            state = _enter(_PLACE)
        for number, path in enumerate(paths):
            _move(f"{NEW}{number}", path)
        _enter(_FIRST_START)
    except OSError as error:
        _note(f"its files could not be put in place: {error!r}")
        _enter(_CLEAR if state == _PLACE else _RESTORE)


def _take_back(state: int) -> None:
    paths = _paths()
    if state == _HUNG:
        _note("it hung, or a failing task starved its watchdog, or the board was reset twice")
    if state != _RESTORE:
        for path in paths + [name for name in saved_files() if not _exists(_SAVED + name)]:
            _remove(path)
        _prune(paths)
        _enter(_RESTORE)
    for number in range(len(paths)):
        _remove(f"{NEW}{number}")  # for room
    for number, path in enumerate(paths):
        _move(f"{_OLD}{number}", path)
    for name in os.listdir(FOLDER):
        path = f"{FOLDER}/{name}"
        if path.startswith(_SAVED) and "." in name:
            _move(path, name[1:])
    point_main("modboard")


def _enter(state: int) -> int:
    with open(STATE, "r+b") as file:  # in place, so it works on a full flash too
        file.write(bytes((state,)))
    return state


def _note(cause: str) -> None:
    try:
        with open(CAUSE, "wb") as file:
            file.write(cause[:120].encode())
    except OSError:
        pass


def _paths() -> "list[str]":
    with open(PATHS) as file:
        return file.read().split()


def saved_files() -> "list[str]":
    """Those of storage.py, whichever feature wrote them."""
    found = []
    for name in os.listdir():
        if name[-2:] in (".0", ".1") and not os.stat(name)[0] & 0x4000:
            with open(name, "rb") as file:
                if file.read(4) == b"MODB":
                    found.append(name)
    return found


def _move(source: str, target: str) -> None:
    """While the source exists, the target does not count.

    A rename is far quicker than a copy. But after a cut within one, FAT has two names for one file;
    and littlefs cannot find the source's neighbour until something is written, so the source must
    not lie beside main.py or this module.
    """
    if not _exists(source):
        return
    for folder in folders_above(target):
        if not _exists(folder):
            os.mkdir(folder)
    if source.count("/") > 1 and not _exists("MAIN.PY"):  # FAT is known by its ignoring case
        os.rename(source, target)
        return
    try:
        _copy(source, target)
    except OSError:  # the flash is full, and a risk is better than a board that cannot start
        os.rename(source, target)
    else:
        os.remove(source)


def _copy(source: str, target: str) -> None:
    _remove(target)
    try:
        with open(source, "rb") as one, open(target, "wb") as other:
            while piece := one.read(512):
                other.write(piece)
        if os.stat(target)[6] != os.stat(source)[6]:
            raise OSError("the flash is full")
    except OSError:
        _remove(target)
        raise


def _prune(paths: "list[str]") -> None:
    """An empty folder would hide a module of its name."""
    for folder in sorted({each for path in paths for each in folders_above(path)}, reverse=True):
        if _exists(folder) and not os.listdir(folder):
            os.rmdir(folder)


def folders_above(path: str) -> "list[str]":
    parts = path.split("/")
    return ["/".join(parts[:count]) for count in range(1, len(parts))]


def _remove(path: str) -> None:
    if _exists(path):
        os.remove(path)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
