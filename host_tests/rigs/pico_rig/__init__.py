"""A Raspberry Pi Pico on two RS485 lines, emulated instruction by instruction."""

from port_models.trace import Exchange

from .board import Pico
from .bridge import Bridge
from .repl import ReplError, execute

__all__ = ("Bridge", "Exchange", "Pico", "ReplError", "execute")
