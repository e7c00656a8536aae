"""A board's place on a network, as the user writes it."""

import re
from typing import NamedTuple

from .errors import BadUsage

BOARD_PORT = 8502  # discovery on UDP, and by default updates on TCP


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str, default_port: int) -> "Address":
        found = re.fullmatch(
            r"([\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.?)(?::(\d{1,5}))?", text, re.ASCII
        )
        if not found or not 0 < int(found[2] or default_port) < 65536:
            raise BadUsage(
                f"{text} is no address or host name, such as 192.0.2.7 or shed.local:8502"
            )
        return cls(found[1], int(found[2] or default_port))
