"""Shows, checks and saves the configuration. It loads when it is first asked for."""

import gc
import os
import sys

from modbus.core.platform import const, sleep_ms

from ... import trial
from ...files import CONFIG, LAST_GOOD, ON_TRIAL, exists, same
from ...persist import await_quiet_lines
from .http import Response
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
_SPARE_HEAP = const(8192)
_CHECK_US_PER_BYTE = const(400)  # on the emulated Pico, the slowest of the chips
_DRAFT = "config.new"
# Loaded one by one, with Modbus served between, since the check itself cannot be interrupted.
_CHECKER = (
    "plan plan.tables config config.wiring config.lines config.tables config.entries config.ip"
    " config.master"
)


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
    try:
        await _write_draft(device, request.stream, size)
        # Every start checks it anyway, and then has the whole heap to do so.
        notes = [] if save and request.query.get("check") == "later" else await _check(device)
        if save:
            await await_quiet_lines(device)
            if not exists(LAST_GOOD):
                raise Refusal(507, "the flash holds no copy of the running configuration")
            trial.begin(device, _DRAFT)
        return {"saved": save, "notes": notes}
    finally:
        _unload_checker()
        if exists(_DRAFT):
            await await_quiet_lines(device)
            os.remove(_DRAFT)


def _running_file(device: "Device") -> str:
    """Never a broken one: there is no telling where the passwords are in that."""
    if not exists(LAST_GOOD):
        return CONFIG
    if "config" in device.faults:
        return LAST_GOOD
    if not exists(ON_TRIAL) and not same(CONFIG, LAST_GOOD):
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
        from ...config.text import pieces

        _unload_checker()
        yield from pieces(file)
        return
    while piece:
        yield piece
        piece = file.read(_PIECE)


async def _write_draft(device: "Device", stream: "Any", size: int) -> None:
    """The browser's text, with each masked password put back."""
    passwords: dict[Place, bytes] = {}
    for _ in _replaced(_running_file(device), passwords.setdefault):
        await sleep_ms(0)

    def unmask(place: "Place", token: bytes) -> bytes:
        if meaning(token) != MASK:
            return token
        if place not in passwords:
            raise Refusal(400, f"{place[0]} has no password to leave unchanged; type one")
        return passwords[place]

    replacer = Replacer(unmask)
    await await_quiet_lines(device)
    with open(_DRAFT, "wb") as file:
        while size:
            piece = await stream.read(min(size, _PIECE))
            size -= len(piece)
            if piece.find(b"\0") >= 0:  # the checker takes UTF-16, but no mask would be seen in it
                raise Refusal(400, "send the configuration as UTF-8")
            piece = replacer.feed(piece)
            await sleep_ms(0)
            await await_quiet_lines(device)
            file.write(piece if size else piece + replacer.rest)


async def _check(device: "Device") -> "list[str]":
    """The checker's notes. Its problems are a refusal."""
    _require_time(device)
    try:
        for name in _CHECKER.split():
            await sleep_ms(0)
            __import__("modboard." + name)
            _require_spare_heap()
    except ImportError:
        raise Refusal(501, "this board's flash has no room for the checker; use modboard deploy")
    except MemoryError:
        raise _no_room()
    from ...config import load

    await sleep_ms(250 if device.watchdog else 0)  # so that it has just been fed
    await await_quiet_lines(device)
    review = load(_DRAFT)
    if review.problems:
        problems = review.problems.messages[:_MOST_PROBLEMS]
        if problems[0].startswith(_DRAFT) and "memory" in problems[0]:
            raise _no_room()
        raise Refusal(422, "the configuration has problems", {"problems": problems})
    return review.notes


def _no_room() -> Refusal:
    _unload_checker()
    cause = "the board has too little RAM to check this beside the running configuration"
    return Refusal(503, cause, {"check_later": True})


def _require_spare_heap() -> None:
    """Modbus must not be the one to run out."""
    gc.collect()  # which also keeps the next module from scattering over the heap
    if hasattr(gc, "mem_free") and gc.mem_free() < _SPARE_HEAP:
        raise MemoryError


def _require_time(device: "Device") -> None:
    """Nothing feeds the watchdog during the check, and its last meal may be 200 ms old."""
    duration_ms = os.stat(_DRAFT)[6] * _CHECK_US_PER_BYTE // 1000
    if device.watchdog and duration_ms + 200 > device.watchdog._timeout_ms:
        cause = "checking this much text could take longer than the watchdog allows"
        raise Refusal(503, cause, {"check_later": True})


def _unload_checker() -> None:
    for name in list(sys.modules):
        if name.split(".")[:2] in (["modboard", "config"], ["modboard", "plan"]):
            del sys.modules[name]
    for name in ("config", "plan"):
        if hasattr(sys.modules["modboard"], name):
            delattr(sys.modules["modboard"], name)
