"""A deploy to a running board, from comparing its files to hearing how the trial went."""

import contextlib
import time
from dataclasses import dataclass, fields, replace
from ipaddress import ip_address
from itertools import cycle
from pathlib import PurePosixPath
from typing import Any

from modboard.config.checker import Review
from modboard.features.update import FOLDER
from modboard.files import CONFIG
from modboard.ports import PLATFORMS

from ..addresses import Address
from ..errors import Failure, Interrupted, NoAnswer
from ..progress import Progress
from .changes import MAIN, entry_for
from .payload import Payload
from .procedure import Outcome
from .remote import Braked, Remote, WrongKey, refusal
from .survey import Survey, require_match

# Two starts and a trial of a minute, and then the old version's return.
_TRIAL_SECONDS = 150
_POLL_SECONDS = 0.7
_LONGEST_WAIT_SECONDS = 2  # for the brake, as after one mistyped key
_SWITCH_BYTES = 3000
_SPARE_BLOCKS = 4


@dataclass(frozen=True)
class Target:
    """`key` is the one that the board has now."""

    address: Address
    key: str
    timeout_seconds: float

    def connect(self) -> "contextlib.closing[Remote]":
        return contextlib.closing(Remote(self.address, self.key, self.timeout_seconds))


@dataclass(frozen=True)
class _Difference:
    write: dict[str, bytes]
    remove: list[str]

    def __bool__(self) -> bool:
        return bool(self.write or self.remove)


def update(
    target: Target,
    plan: Review,
    payload: Payload,
    progress: Progress,
    *,
    force: bool,
    any_image: bool,
) -> Outcome:
    progress.stage(f"Comparing files with {target.address}")
    try:
        connection = target.connect()
    except Braked as brake:
        if brake.seconds > _LONGEST_WAIT_SECONDS:
            raise
        time.sleep(brake.seconds)
        connection = target.connect()
    with connection as remote:
        facts = remote.ask("describe")
        if facts["obstacle"]:
            raise refusal(facts["obstacle"])
        if facts["board"] != plan.board["name"] and not force:
            raise Failure(
                f"the configuration is for {plan.board['name']}, but {target.address} runs as"
                f" {facts['board']}; correct the --host, or pass --force"
            )
        survey = _survey(remote, facts)
        if survey.platform in PLATFORMS:  # else it is the simulator, which plays any board
            require_match(survey, plan.board, payload.files, any_image)
        apps = {"app.py", "app.mpy"} & set(survey.names) if "app.py" not in payload.files else ()
        notes = [
            f"the board's own {name} was kept, and runs; deploying an empty app.py ends it"
            for name in sorted(apps)
        ]
        if survey.platform not in PLATFORMS:
            notes.append("a simulator keeps running its own copy of the firmware")
        change = _fitting_change(survey, payload, bool(apps), facts["saved_bytes"])
        if not change:
            return Outcome([], [], {}, notes, "the board runs this version already")
        _send(remote, change, progress)
        with contextlib.suppress(NoAnswer):  # it may have switched all the same
            remote.ask("switch")
    progress.stage("The board restarts, and tries the new version")
    patience = plan.config["network"].get("dhcp_timeout_ms", 0) / 1000 + target.timeout_seconds
    try:
        found = _await_verdict(_where_next(target, plan, facts), payload.files, patience)
    except KeyboardInterrupt:
        raise Interrupted("interrupted; the board goes on with the trial by itself") from None
    ready = "the new version passed its trial, and runs"
    return Outcome(sorted(change.write), change.remove, {}, notes, ready, found.host)


def _survey(remote: Remote, facts: dict[str, Any]) -> Survey:
    known = {field.name: facts[field.name] for field in fields(Survey) if field.name in facts}
    known |= {"version": tuple(facts["version"]), "entries": remote.entries(), "main": None}
    return Survey(**known)


def _difference(survey: Survey, files: dict[str, bytes]) -> _Difference:
    held = survey.entries
    return _Difference(
        write={
            path: data
            for path, data in files.items()
            if path != MAIN and held.get(path) != entry_for(data)
        },
        remove=sorted(path for path in held if path.startswith("lib/") and path not in files),
    )


def _fitting_change(
    survey: Survey, payload: Payload, keeps_app: bool, saved_bytes: list[int]
) -> _Difference:
    """To the build that USB would give; or failing that, to one for the free space alone."""
    for room in (survey, replace(survey, entries={})):
        payload.suit(room, keeps_app)
        change = _difference(survey, payload.files)
        needed = _blocks_for(survey, change, [*saved_bytes, len(payload.files[CONFIG])])
        if not change or needed <= survey.free_blocks:
            return change
    raise Failure(
        f"the board's flash has {survey.free_blocks * survey.block_size // 1024} kB free, and"
        f" this update needs {-(-needed * survey.block_size // 1024)} kB beside what runs now;"
        " nothing was changed, so remove files from it, or deploy over USB"
    )


def _blocks_for(survey: Survey, change: _Difference, copied_bytes: list[int]) -> int:
    """The old files stay until the trial is over, so the new ones need room of their own."""
    volume, paths = survey.volume(), [*change.write, *change.remove]
    sizes = [*map(len, change.write.values()), *copied_bytes, _SWITCH_BYTES, len(" ".join(paths))]
    held = survey.sizes()
    sizes.append(max(*sizes, *(held.get(path, 0) for path in paths)))  # a file moves as a copy
    added = {f"{FOLDER}/files/n{number}": size for number, size in enumerate(sizes)}
    added |= {f"{FOLDER}/files/o{number}": 0 for number in range(len(paths))}
    folders = {PurePosixPath(path).parent for path in survey.entries}
    added |= {path: 0 for path in change.write if PurePosixPath(path).parent not in folders}
    return volume.blocks_for(added) + _SPARE_BLOCKS


def _send(remote: Remote, change: _Difference, progress: Progress) -> None:
    count, size = len(change.write), sum(map(len, change.write.values()))
    progress.stage(f"Sending {count} file{'s' * (count != 1)}, {size} bytes", size)
    remote.ask("begin")
    for path in change.remove:
        remote.ask("drop", path=path)
    for path, data in change.write.items():
        remote.put(path, data, progress.advance)


def _where_next(target: Target, plan: Review, facts: dict[str, Any]) -> list[Target]:
    """Where the new version will answer, and where the old one would."""
    settings, (host, port) = plan.config["update"], target.address
    if settings["port"] != facts["port"]:
        port = settings["port"]
    hosts = [host]
    if "address" in plan.config["network"] and not _is_this_pc(host):
        hosts.append(plan.config["network"]["address"].partition("/")[0])
    new = [replace(target, address=Address(each, port), key=settings["key"]) for each in hosts]
    return list(dict.fromkeys([*new, target]))


def _is_this_pc(host: str) -> bool:
    """A simulator or a tunnel stays where it is, whatever address the configuration gives."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _await_verdict(targets: list[Target], files: dict[str, bytes], patience: float) -> Address:
    deadline = time.monotonic() + _TRIAL_SECONDS + patience
    turns = cycle(targets)
    target = next(turns)
    while time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        try:
            with replace(target, timeout_seconds=target.timeout_seconds / 6).connect() as remote:
                facts = remote.ask("describe")
                if facts["busy"]:
                    continue
                left = _difference(_survey(remote, facts), files)
        except Braked:
            continue
        except (NoAnswer, WrongKey):
            target = next(turns)
            continue
        if not left:
            return target.address
        cause = facts["failure"] or "the update did not reach it whole"
        raise Failure(f"the board runs its old version again, since {cause}")
    raise NoAnswer(
        "the update was sent, but the board no longer answers this PC; it runs the new version if"
        " that came up, and else the old one. Look for it with `modboard find`"
    )
