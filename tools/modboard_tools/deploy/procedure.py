"""A deploy, from stopping the board to hearing that it is ready."""

import contextlib
import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from ..errors import Failure
from ..progress import Progress
from .changes import (
    MAIN,
    PARTIAL,
    PLACEHOLDER,
    Changes,
    entry_for,
    paths_to_survey,
    plan_changes,
    require_room,
)
from .payload import Payload
from .repl import Repl
from .survey import read_entries, require_match, take_survey

_APPS = ("app.py", "app.mpy")
_MOST_LINES_KEPT = 120
_LOG_SECONDS = 0.5  # the firmware prints what it logged while starting just after it is ready
_JOIN_SECONDS = 12
_JOINED = re.compile(r"modboard host (?P<hostname>\S+), network: up at (?P<address>\S+)")


class NeedsConsent(Failure):
    def __init__(self, set_aside: dict[str, str]) -> None:
        self.situation = f"the board holds {', '.join(set_aside)} from another program"
        self.new_names = ", ".join(set_aside.values())
        super().__init__(f"{self.situation}; pass --force to go on, keeping {self.new_names}")


@dataclass(frozen=True)
class Outcome:
    copied: list[str]
    removed: list[str]
    set_aside: dict[str, str]
    notes: list[str]
    ready: str
    address: str | None = None
    hostname: str | None = None


def install(
    repl: Repl,
    payload: Payload,
    progress: Progress,
    *,
    force: bool,
    any_image: bool,
) -> Outcome:
    progress.stage(f"Stopping the board on {repl.port}")
    repl.take_over()
    try:
        progress.stage("Comparing files")
        survey = take_survey(repl, paths_to_survey(payload.files))
        kept_apps = [
            name for name in _APPS if name in survey.names and "app.py" not in payload.files
        ]
        require_match(survey, payload.board, payload.files, any_image)
        payload.suit(survey, keeps_app=bool(kept_apps))
        files = payload.files
        changes = plan_changes(survey, files)
        require_room(survey, changes)
        if changes.set_aside and not force:
            raise NeedsConsent(changes.set_aside)
    except (Failure, KeyboardInterrupt):
        with contextlib.suppress(Failure):  # nothing has changed, so let it run as before
            repl.soft_reset()
        raise
    if changes:
        _apply(repl, changes, files[MAIN], progress)
    notes = ["what is frozen into MicroPython was not copied"] if survey.frozen else []
    for name in kept_apps:
        notes.append(f"the board's own {name} was kept, and runs; `mpremote rm {name}` ends it")
    progress.stage("Waiting for the firmware")
    repl.soft_reset()
    ready, heard = _await_ready(repl, notes)
    place = {}
    if payload.prints_address:
        progress.stage("Waiting for its address")
        place = _await_address(chain(heard, repl.lines(_JOIN_SECONDS)), notes)
    removed = [path for path in changes.remove if path not in changes.write]
    return Outcome(sorted(changes.write), removed, changes.set_aside, notes, ready, **place)


def _apply(repl: Repl, changes: Changes, main: bytes, progress: Progress) -> None:
    for old, new in changes.set_aside.items():  # main.py is first
        repl.run(f"os.rename({old!r}, {new!r})")
    _replace_main(repl, PLACEHOLDER)
    # Only a real reset ends every watchdog, and whatever else the old program left running.
    progress.stage("Resetting the board")
    repl.hard_reset()
    repl.take_over()
    for path in changes.remove:
        repl.run(f"remove({path!r})")
    others = {path: data for path, data in changes.write.items() if path != MAIN}
    size = sum(map(len, others.values()))
    progress.stage(f"Copying {len(others)} file{'s' * (len(others) != 1)}, {size} bytes", size)
    for path, data in others.items():
        repl.write(path, data, progress.advance)
    progress.stage("Checking the copies")
    _verify(repl, others)
    _replace_main(repl, main)


def _replace_main(repl: Repl, data: bytes) -> None:
    repl.write(PARTIAL, data)
    _verify(repl, {PARTIAL: data})
    repl.run(f"sync()\nos.rename({PARTIAL!r}, {MAIN!r})\nsync()")


def _verify(repl: Repl, files: dict[str, bytes]) -> None:
    found = read_entries(repl, list(files))
    for path, data in files.items():
        if found.get(path) != entry_for(data):
            raise Failure(f"{path} did not arrive whole; check the free space, and deploy again")


def _await_address(lines: Iterable[str], notes: list[str]) -> dict[str, str]:
    for line in lines:
        if found := _JOINED.fullmatch(line):
            return found.groupdict()
        if line.startswith("modboard error: network:"):
            break
    notes.append("the board has no address yet; `modboard find` will show it")
    return {}


def _await_ready(repl: Repl, notes: list[str]) -> tuple[str, list[str]]:
    """Gives the line that says so, and all that was printed."""
    heard: deque[str] = deque(maxlen=_MOST_LINES_KEPT)
    ready = None
    for line in filter(None, repl.lines()):
        if line.startswith("modboard ready"):
            ready = line
            heard.extend(repl.lines(_LOG_SECONDS))
            break
        heard.append(line)
    # A board on the bench often has no network yet, and keeps trying.
    notes += [line for line in heard if line.startswith("modboard error: network:")]
    if any(line.startswith("modboard warning") and "last good" in line for line in heard):
        cause = "the board refused the configuration, and runs its last good one"
    elif any(line.startswith("modboard error") and line not in notes for line in heard):
        cause = "the firmware started with errors" if ready else "the firmware could not start"
    elif ready and "modboard stopped" not in heard:
        return ready, list(heard)
    else:
        raise Failure(
            "the files are on the board, but the firmware is not ready;"
            " watch it start with `mpremote repl` and Ctrl-D",
            list(heard),
        )
    raise Failure(f"{cause}; correct what it reports, and deploy again", list(heard))
