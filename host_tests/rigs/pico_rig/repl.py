"""Run Python on the chip through the raw REPL."""

from .board import Pico

_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_END = b"\x04"
_RETRY_US = 50e3


class ReplError(Exception):
    """The code raised. The message is what it printed, then the chip's traceback."""


def execute(pico: Pico, source: str, limit_us: float = 20e6) -> str:
    """Interrupt whatever runs, run `source` and give what it printed. Globals outlive the call."""
    deadline = pico.now_us + limit_us
    _enter(pico, deadline)
    start = len(pico.console)
    pico.usb.type(source.encode() + b"\n" + _END)
    while pico.console.count(_END, start) < 2:
        _step(pico, deadline)
    printed, traceback = (
        part.decode(errors="replace").replace("\r\n", "\n")
        for part in pico.console[start:].partition(b"OK")[2].split(_END)[:2]
    )
    if traceback:
        raise ReplError(printed + traceback)
    return printed


def _enter(pico: Pico, deadline: float) -> None:
    start = len(pico.console)
    retry_at = 0.0
    while pico.console.find(_PROMPT, start) < 0:
        # Ctrl-C discards the input around it, and a booting chip may miss either key.
        if pico.now_us >= retry_at and pico.usb.dtr:
            pico.usb.type(b"\x03")
            pico.run(2e3)
            pico.usb.type(b"\r\x01")
            retry_at = pico.now_us + _RETRY_US
        _step(pico, deadline)


def _step(pico: Pico, deadline: float) -> None:
    if pico.now_us > deadline:
        raise TimeoutError(f"the raw REPL did not finish: {bytes(pico.console[-800:])!r}")
    pico.run(2e3)
