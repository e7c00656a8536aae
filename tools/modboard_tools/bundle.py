"""What belongs on a board's flash, as a dict of paths and contents."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from modboard.config.checker import Review
from modboard.config.parser import parse
from modboard.config.problems import result_of
from modboard.features.saving import SavedRange
from modboard.files import CONFIG, LAST_GOOD
from modboard.startup.plan import PRECHECKED, fingerprint

from . import resources, selection
from .compiling import compile_all, is_empty_package
from .errors import Failure
from .flash import Volume
from .frozen import Frozen, digest_file
from .load_order import order_file
from .pack import LOADER, pack
from .selection import sources

_FOR_THE_PC = ("title", "image", "source", "notes", "heap_kb", "flash_kb", "name")
_FOR_ASSEMBLY = ("name", "port", "hold_high", "pwm", "networks")
_STORE_HEADER_BYTES = 15
_SETTINGS_BYTES = 200
# A board holds a whole run as it imports. Longer runs save a little flash, where the heap allows.
_RUN_BYTES, _LONG_RUN_BYTES, _LARGE_HEAP_KB = 4096, 12288, 250


@dataclass(frozen=True)
class Form:
    """One way to put the firmware on a flash."""

    files: dict[str, bytes]
    note: str = ""
    has_checker: bool = True


def board_file(board: dict[str, Any]) -> bytes:
    needed = {key: value for key, value in board.items() if key not in _FOR_THE_PC}
    return json.dumps(needed, separators=(",", ":")).encode()


def prechecked_file(plan: Review, config: Path) -> bytes:
    """The configuration in its clean form, for `modboard.startup.plan.prechecked`."""
    content = {
        "fingerprint": fingerprint(str(config)),
        "features": plan.features,
        "board": {key: plan.board[key] for key in _FOR_ASSEMBLY if key in plan.board},
        "config": plan.config,
    }
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False).encode()


def flash_files(
    plan: Review,
    config: Path,
    app: Path | None,
    volume: Volume | None = None,
    frozen: Frozen | None = None,
) -> dict[str, bytes]:
    """Where the flash is too small for everything, less goes, and `plan.notes` says what.

    Without a `volume`, it is that of the board's stock image. What is `frozen` is left out.
    """
    volume = volume or Volume.of(plan.board)
    fits_once = None
    for form in forms(plan, config, app, frozen):
        sizes = {name: len(content) for name, content in form.files.items()}
        excess = volume.blocks_for(sizes | growth(plan, sizes, form.has_checker)) - volume.blocks
        if excess + volume.blocks_for(sizes) * ("update" in plan.config) <= 0:
            plan.notes += filter(None, [form.note])
            return form.files
        fits_once = fits_once or (form if excess <= 0 else None)
    if fits_once:
        no_room = "the flash has no room for a second copy, so a large update will need USB"
        plan.notes += filter(None, [fits_once.note, no_room])
        return fits_once.files
    kilobytes = -(-excess * volume.block_size // 1024)
    remedies = ["shrink app.py or the configuration"]
    remedies += ["freeze the firmware into an image"] * (not frozen)
    remedies += ["use an SD card"] * (volume.port == "stm32")
    plan.notes.append(
        f"this is {kilobytes} kB more than the board's flash holds: {', or '.join(remedies)}"
    )
    return form.files


def forms(
    plan: Review, config: Path, app: Path | None, frozen: Frozen | None = None
) -> Iterator[Form]:
    """Each form that a build can take, the largest first. It refuses an image that will not do."""
    top = {"main.py": resources.MAIN.read_bytes(), CONFIG: config.read_bytes()}
    if app:
        list(compile_all({"app.py": app}, plan.board["arch"]))  # only to find syntax errors now
        top["app.py"] = app.read_bytes()
    if frozen:
        under_lib = iter([Form(_beside(frozen, plan, bool(app)))])
    else:
        under_lib = _ever_smaller(plan, config, bool(app))
    for form in under_lib:
        files = form.files | {PRECHECKED: prechecked_file(plan, config)}
        yield replace(form, files={f"lib/{name}": data for name, data in files.items()} | top)


def growth(plan: Review, sizes: dict[str, int], can_be_edited: bool) -> dict[str, int]:
    """The sizes of the files that a board adds to a build as it runs."""
    more = {LAST_GOOD: sizes[CONFIG]}
    if {"web", "update", "saving", "settings"}.isdisjoint(plan.features):
        return more
    if can_be_edited:
        more["config.new"] = sizes[CONFIG] * 5 // 4
    saved = sum(SavedRange(entry).stored_size() for entry in plan.entries("persist"))
    for slot in (0, 1):
        # While an edit is on trial, a store also holds the values from before it.
        more[f"values.{slot}"] = _STORE_HEADER_BYTES + saved * (1 + can_be_edited)
        more[f"settings.{slot}"] = _SETTINGS_BYTES
    return more


def _ever_smaller(plan: Review, config: Path, has_app: bool) -> Iterator[Form]:
    arch, everything = plan.board["arch"], sources()
    usable = selection.usable(everything, plan.board)
    code = dict(compile_all(usable, arch))
    loose = {name: data for name, data in code.items() if not is_empty_package(name, data)}
    yield Form(loose | digest_file() | _for_the_checker(plan))

    ((_, loader),) = compile_all({LOADER: everything[LOADER]}, arch)
    whole = pack(code, loader) | {"modbus/__init__.mpy": loader}  # for programs of the user's own
    yield Form(whole | _for_the_checker(plan), "the flash is small, so the firmware is compressed")

    run_bytes = _LONG_RUN_BYTES if plan.board["heap_kb"] >= _LARGE_HEAP_KB else _RUN_BYTES
    unused = selection.unused_roles(plan.config)
    needed = partial(selection.needed, usable, plan.features, has_app=has_app, unused=unused)
    kept = needed(checker=True)
    for keys in (plan.config, _as_written(config)):  # cleaning adds some keys, and drops others
        kept |= selection.declaring(usable, keys)
    yield Form(
        pack(dict(compile_all(kept, arch)), loader, run_bytes)
        | _for_the_checker(plan, selection.lacking(usable, kept, plan.features)),
        "the flash is small, so it gets only the parts that this configuration uses",
    )
    kept = needed(checker=False)
    roles = [*plan.config["servers"], *plan.config.get("clients", {}).values()]
    if not has_app and all(role["transport"] != "ascii" for role in roles):
        kept.pop("modbus/framing/ascii.py", None)
    yield Form(
        pack(dict(compile_all(kept, arch, checks=False)), loader, run_bytes),
        "the flash has no room for the checker: build again after any change",
        has_checker=False,
    )


def _as_written(config: Path) -> dict[str, Any]:
    with config.open("rb") as file:
        return result_of(parse(file))


def _for_the_checker(plan: Review, lacks: Sequence[str] = ()) -> dict[str, bytes]:
    """The board's file. With `lacks`, the checker refuses what this build could not start."""
    board = plan.board | ({"lacks": lacks} if lacks else {})
    order = order_file(selection.usable(sources(), board)) if "web" in plan.features else {}
    return {f"boards/{board['name']}.json": board_file(board)} | order


def _beside(frozen: Frozen, plan: Review, has_app: bool) -> dict[str, bytes]:
    """The page, and the modules that the image had no room for."""
    usable = selection.usable(sources(), plan.board)
    features = [name for name in plan.features if name != "app" or has_app]
    unused = selection.unused_roles(plan.config)
    frozen.require({name: selection.loaded(usable, [name], unused) for name in features})
    others = {name: path for name, path in usable.items() if not name.endswith(".py")}
    lacks = selection.lacking(usable, {*others, *frozen.held, *frozen.unfrozen}, features)
    others |= {name: path for name, path in usable.items() if name in frozen.unfrozen}
    files = dict(compile_all(others, plan.board["arch"]))
    return files | digest_file() | _for_the_checker(plan, lacks)


def find_app(config: Path, named: Path | None) -> Path | None:
    if named and not named.is_file():
        raise Failure(f"{named}: there is no such file")
    beside = config.parent / "app.py"
    return named or (beside if beside.is_file() else None)
