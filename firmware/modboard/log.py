"""Levelled logging. Below the level nothing is formatted; above it, printing waits for a task.

A print can wait on USB, so none may happen while a request is being answered. With the heap
full a line is lost, and whoever logged it carries on.
"""

import asyncio

from modbus.core.platform import const, print_exception, sleep_ms

LEVELS = ("off", "error", "warning", "info", "debug")
_MOST_WAITING = const(8)

level = 2
_waiting: "list[str | Exception]" = []
_flush_due = False


def error(text: str, *arguments: object) -> None:
    _add(1, text, arguments)


def warning(text: str, *arguments: object) -> None:
    _add(2, text, arguments)


def info(text: str, *arguments: object) -> None:
    _add(3, text, arguments)


def debug(text: str, *arguments: object) -> None:
    _add(4, text, arguments)


def exception(failure: Exception) -> None:
    if level:
        try:
            _queue(failure)
        except MemoryError:
            pass


def flush() -> None:
    global _flush_due
    _flush_due = False
    while _waiting:
        item = _waiting.pop(0)
        if isinstance(item, str):
            print(item)
        else:
            print_exception(item)


def _add(severity: int, text: str, arguments: "tuple[object, ...]") -> None:
    if severity <= level:
        try:
            _queue(f"modboard {LEVELS[severity]}: {text % arguments if arguments else text}")
        except MemoryError:
            pass


def _queue(item: "str | Exception") -> None:
    global _flush_due
    if len(_waiting) <= _MOST_WAITING:
        _waiting.append(item if len(_waiting) < _MOST_WAITING else "modboard: more was dropped")
    if not _flush_due:
        flusher = _flush_soon()
        try:
            asyncio.create_task(flusher)
            _flush_due = True
        except RuntimeError:  # CPython's loop has ended, and stopping flushes
            flusher.close()


async def _flush_soon() -> None:
    await sleep_ms(50)
    flush()
