"""Aliases for the type checker. Nothing imports this at run time, and no board receives it."""

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Protocol

Buffer = bytearray | memoryview
Data = bytes | bytearray | memoryview
Later = Coroutine[Any, Any, Any]
# What a request handler gives: the size of the reply it wrote, or a coroutine that will.
Outcome = Any
Hook = Callable[[int, int, Any], Any]  # see model/hooks.py


class ptr8:
    """Viper's pointer to bytes."""

    def __init__(self, target: Any) -> None: ...
    def __int__(self) -> int: ...  # type: ignore[empty-body]
    def __getitem__(self, index: int) -> int: ...  # type: ignore[empty-body]
    def __setitem__(self, index: int, value: int) -> None: ...


ptr16 = ptr8


class Line(Protocol):
    """A serial line, as docs/library.md describes it."""

    character_us: int
    gap_us: int
    echo: bool
    sending: bool
    last_byte_us: int

    def readinto(self, buffer: Buffer) -> int: ...
    def send(self, buffer: bytearray, size: int, gap_us: int) -> None: ...
    def wait(self, timeout_us: int = 0) -> Awaitable[None]: ...
    def abort(self) -> None: ...
