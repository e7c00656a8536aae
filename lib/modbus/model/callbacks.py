"""Users' callbacks, sync or async, as table hooks and function handlers."""

import asyncio

from ..core.platform import is_awaitable
from .packing import unpack

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..core.types import Buffer, Data, Hook, Later, Outcome

# A callback that never finished would silence its serial line for good.
TIMEOUT_SECONDS = 5


def as_hook(bits: bool, first: int, total: int, callback: "Callable[[int, Any], Any]") -> "Hook":
    """For ON_READ or ON_WRITE. The callback hears only of its own part of a request."""

    def hook(address: int, count: int, data: "Data | None") -> "list[Later] | None":
        start = max(address, first)
        count = min(address + count, first + total) - start
        what = count if data is None else unpack(bits, data, 0, count, start - address)
        result = callback(start, what)
        return [result] if is_awaitable(result) else None

    return hook


def as_handler(callback: "Callable[[int, bytes], Any]") -> "Callable[..., Outcome]":
    def handler(
        server: "Any", model: "Any", request: "Buffer", size: int, reply: "Buffer"
    ) -> "Outcome":
        result = callback(request[0], bytes(request[2:size]))
        return _fill_later(reply, result) if is_awaitable(result) else _fill(reply, result)

    return handler


async def _result(callback: "Later") -> "Any":
    # Gathered, or a callback that awaits a cancelled task would take the server's task with it.
    guarded = asyncio.gather(callback, return_exceptions=True)
    try:
        (result,) = await asyncio.wait_for(guarded, TIMEOUT_SECONDS)
    except asyncio.TimeoutError:
        raise RuntimeError(f"a callback did not finish within {TIMEOUT_SECONDS} s")
    if isinstance(result, asyncio.CancelledError):
        raise RuntimeError("a callback was cancelled")
    if isinstance(result, BaseException):
        raise result
    return result


async def after(pending: "list[Later]", step: "Callable[..., Outcome]", *arguments: "Any") -> int:
    """Await the callbacks one by one, then take the handler's next step."""
    try:
        while pending:
            await _result(pending.pop(0))
    finally:
        for skipped in pending:  # after a refusal
            if hasattr(skipped, "close"):
                skipped.close()
    size = step(*arguments)
    return size if isinstance(size, int) else await size


def _fill(reply: "Buffer", data: bytes) -> int:
    if not isinstance(data, (bytes, bytearray)) or len(data) > 252:
        raise ValueError("a function's callback must return at most 252 bytes")
    reply[2 : 2 + len(data)] = data
    return 2 + len(data)


async def _fill_later(reply: "Buffer", result: "Later") -> int:
    return _fill(reply, await _result(result))
