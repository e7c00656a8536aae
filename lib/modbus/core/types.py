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
    """What a serial server or client needs of its line. tests/fake_line.py is a short example."""

    character_us: int  # the time of one character
    gap_us: int  # the least silence before sending
    echo: bool  # whether the receiver hears what is sent
    sending: bool  # true for as long as `send` still needs the buffer and the line
    last_byte_us: int  # the `ticks_us()` of the last byte read, or later

    def readinto(self, buffer: Buffer) -> int:
        """Copy in what has arrived and give the count, 0 if nothing. Never block."""

    def send(self, buffer: bytearray, size: int, gap_us: int) -> None:
        """Start no sooner than `gap_us` after `last_byte_us`, and drive DE. It may return first."""

    def wait(self, timeout_us: int = 0) -> Awaitable[None]:
        """Let other tasks run until bytes have arrived. It may end early.

        With a timeout, also end after that, or when a send ends.
        """

    def abort(self) -> None:
        """Stop sending, and drop DE."""
