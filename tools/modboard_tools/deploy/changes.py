"""What must be done to a board's files to make them a build's."""

from dataclasses import dataclass
from hashlib import sha256
from itertools import count
from pathlib import PurePosixPath

from modboard.features.update import FOLDER as UPDATE_FOLDER
from modboard.files import CONFIG, LAST_GOOD, STAY_STOPPED, TRIAL_FLAG

from ..errors import Failure
from ..folder import OUR_FOLDERS, is_our_main
from .survey import Entry, Survey

MAIN = "main.py"
PARTIAL = "main.part"
# This is main.py while the files change, so that half a firmware never runs.
PLACEHOLDER = b'print("modboard error: a deploy did not finish; run `modboard deploy` again")\n'
_LEFTOVERS = (PARTIAL, TRIAL_FLAG, STAY_STOPPED, UPDATE_FOLDER)
_SPARE_BLOCKS = 4  # for saved values and settings


@dataclass(frozen=True)
class Changes:
    set_aside: dict[str, str]  # someone else's files and folders, and their new names
    remove: list[str]  # each folder after its contents
    write: dict[str, bytes]

    def __bool__(self) -> bool:
        return bool(self.set_aside or self.remove or self.write)


def paths_to_survey(files: dict[str, bytes]) -> list[str]:
    return [*OUR_FOLDERS, *_LEFTOVERS, *(path for path in files if not _within(path, *OUR_FOLDERS))]


def entry_for(data: bytes) -> Entry:
    return Entry(len(data), sha256(data).hexdigest())


def plan_changes(survey: Survey, files: dict[str, bytes]) -> Changes:
    folders = {str(parent) for path in files for parent in PurePosixPath(path).parents}
    wanted = {path: entry_for(data) for path, data in files.items()}
    wanted |= {folder: Entry(0, None) for folder in folders}

    different = [path for path, entry in survey.entries.items() if entry != wanted.get(path)]
    foreign = _foreign(survey, different)
    held = {path: entry for path, entry in survey.entries.items() if not _within(path, *foreign)}
    return Changes(
        set_aside={path: _unused_name(path, survey.names) for path in foreign},
        remove=sorted((path for path in different if path in held and path != MAIN), reverse=True),
        write={path: data for path, data in files.items() if held.get(path) != wanted[path]},
    )


def require_room(survey: Survey, changes: Changes) -> None:
    if not changes.write:
        return
    volume, held = survey.volume(), survey.sizes()
    aside = {path: size for path, size in held.items() if _within(path, *changes.set_aside)}
    after = {path: held[path] for path in held.keys() - aside.keys() - set(changes.remove)}
    after |= {path: len(data) for path, data in changes.write.items()}
    if LAST_GOOD not in survey.names:
        after[LAST_GOOD] = after[CONFIG]
    needed = volume.blocks_for(after) + _SPARE_BLOCKS
    room = volume.blocks - volume.blocks_for(aside)
    if needed > room:
        raise Failure(
            f"the board has room for {room * survey.block_size // 1024} kB, and this needs"
            f" {-(-needed * survey.block_size // 1024)} kB; remove files from it, or freeze the"
            " firmware into MicroPython with manifest.py"
        )


def _foreign(survey: Survey, different: list[str]) -> list[str]:
    main = survey.main
    if main is not None and (main == PLACEHOLDER or is_our_main(main)):
        return []
    # A new stm32 board comes with a main.py that is one comment.
    blank = main is not None and all(line.strip()[:1] in b"#" for line in main.splitlines())
    tops = [CONFIG, "app.py"] if blank else [MAIN, CONFIG, "app.py"]
    if "lib/modboard" not in survey.entries:  # or they are from mip, or from an earlier deploy
        tops += OUR_FOLDERS
    return [top for top in tops if any(_within(path, top) for path in different)]


def _within(path: str, *tops: str) -> bool:
    return any(path == top or path.startswith(top + "/") for top in tops)


def _unused_name(path: str, taken: list[str]) -> str:
    names = (f"{path}.old{number or ''}" for number in count())
    return next(name for name in names if name not in taken)
