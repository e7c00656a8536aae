"""Shows, checks and saves the configuration. It loads when it is first asked for."""

import os
import sys

from modbus.core.platform import const, sleep_ms, ticks_diff, ticks_ms

from ... import trial
from ...files import CONFIG, LAST_GOOD, TRIAL_FLAG, exists, same
from ...startup import unload
from .http import Response
from .loading import PAUSE_MS, pause, preload
from .messages import Refusal, body_size
from .passwords import MASK, Replacer, meaning

if False:  # for the type checker
    from collections.abc import Callable, Iterator
    from typing import Any

    from ...device import Device
    from .passwords import Place

_LARGEST = const(16384)
_PIECE = const(128)
_MOST_PROBLEMS = const(20)
_TURN_MS = const(10)
_GUESS_MS = const(1000)
_DRAFT = "config.new"
_UPDATE_KEY = ("update", 2)  # its section and depth


async def show(device: "Device") -> "Any":
    mask = f'"{MASK}"'.encode()
    path = _running_file(device)
    size = 0
    for piece in _replaced(path, lambda place, token: mask):
        size += len(piece)
        await sleep_ms(0)
    return Response(_replaced(path, lambda place, token: mask), size, "text/plain; charset=utf-8")


async def take(device: "Device", request: "Any", save: bool) -> "dict[str, Any]":
    size = body_size(request, _LARGEST)
    loaded = set(sys.modules)
    try:
        await _write_draft(device, request.stream, size)
        # Every start checks it anyway, and then has the whole heap to do so.
        verdict: dict[str, Any] = {"saved": save, "notes": []}
        if not save or request.query.get("check") != "later":
            verdict.update(await _check())
        if save:
            await device.quiet_lines()
            if trial.updating or trial.restarting:
                raise Refusal(409, "an update over the network is under way")
            if not exists(LAST_GOOD):
                raise Refusal(507, "the flash holds no copy of the running configuration")
            trial.begin(device, _DRAFT)
        return verdict
    finally:
        await sleep_ms(PAUSE_MS)
        unload("modboard", keep=loaded)
        await sleep_ms(PAUSE_MS)
        if exists(_DRAFT):
            await device.quiet_lines()
            os.remove(_DRAFT)


def _running_file(device: "Device") -> str:
    """Never one that has not started: there is no telling where the passwords are in that."""
    if trial.restarting:
        raise Refusal(409, "the board is about to restart")
    if not exists(LAST_GOOD):
        return CONFIG
    if "config" in device.faults:
        return LAST_GOOD
    if not exists(TRIAL_FLAG) and not same(CONFIG, LAST_GOOD):
        raise Refusal(409, f"{CONFIG} differs from the copy made at the start; restart the board")
    return CONFIG


def _replaced(path: str, replace: "Callable[[Place, bytes], bytes]") -> "Iterator[bytes]":
    replacer = Replacer(replace)
    with open(path, "rb") as file:
        for piece in _as_utf8(file):
            yield replacer.feed(piece)


def _as_utf8(file: "Any") -> "Iterator[bytes]":
    piece = file.read(_PIECE)
    if piece[:2].strip(b'{" \t\r\n'):  # a byte order mark, or UTF-16
        loaded = set(sys.modules)
        from ...config.text import pieces

        yield from pieces(file)
        unload("modboard", keep=loaded)
        return
    while piece:
        yield piece
        piece = file.read(_PIECE)


async def _write_draft(device: "Device", stream: "Any", size: int) -> None:
    """The browser's text, with each masked password put back."""
    passwords: dict[Place, bytes] = {}
    has_other_key = False
    for _ in _replaced(_running_file(device), passwords.setdefault):
        await sleep_ms(0)

    def unmask(place: "Place", token: bytes) -> bytes:
        nonlocal has_other_key
        if meaning(token) != MASK:
            if place[:2] == _UPDATE_KEY and meaning(token) != meaning(passwords.get(place, b"")):
                has_other_key = True
            return token
        if place not in passwords:
            raise Refusal(400, f"{place[0]} has no password or key to leave unchanged; type one")
        return passwords[place]

    replacer = Replacer(unmask)
    await device.quiet_lines()
    with open(_DRAFT, "wb") as file:
        while size:
            piece = await stream.read(min(size, _PIECE))
            size -= len(piece)
            # The checker takes UTF-16 too, but a mask means something else in that.
            if min(piece) == 0 or max(piece) >= 0xFE:
                raise Refusal(400, "send the configuration as UTF-8")
            piece = replacer.feed(piece)
            await sleep_ms(0)
            await device.quiet_lines()
            file.write(piece if size else piece + replacer.rest)
    # That key runs code, which can read every secret; and here it would cross the wire in clear.
    if has_other_key:
        await sleep_ms(_GUESS_MS)
        raise Refusal(403, "the page cannot add or change update.key; use modboard deploy")


async def _check() -> "dict[str, Any]":
    """The checker's notes. Its problems are a refusal. Modbus is served between its steps."""
    try:
        await preload("modboard.config.checker")
        from ...config.checker import Review

        review = Review(sparing=True)
        with open(_DRAFT, "rb") as file:
            resumed, preloaded = ticks_ms(), set()
            for feature in review.steps(file):
                if feature and feature not in preloaded:
                    preloaded.add(feature)
                    await _preload_checks(feature)
                    resumed = ticks_ms()
                elif ticks_diff(ticks_ms(), resumed) >= _TURN_MS:
                    await pause()
                    resumed = ticks_ms()
    except ImportError:
        raise Refusal(501, "this board's flash has no room for the checker; use modboard deploy")
    except MemoryError:
        cause = "the board has too little RAM to check this beside the running configuration"
        raise Refusal(503, cause, {"check_later": True})
    if review.problems:
        problems = review.problems.messages[:_MOST_PROBLEMS]
        raise Refusal(422, "the configuration has problems", {"problems": problems})
    return {"notes": review.notes, "warnings": review.warnings} if review.notes else {}


async def _preload_checks(feature: str) -> None:
    try:
        await preload("modboard.features." + feature + ".checks")
    except ImportError:  # a small build; the checker knows whether that matters
        pass
    await pause()  # a feature of one module is still to load
