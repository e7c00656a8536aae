"""Finds the passwords and the update key in a configuration's text, as it streams by."""

import json

if False:  # for the type checker
    from collections.abc import Callable

    # The top-level key, the depth, and how many passwords came before at that key and depth.
    Place = tuple[str, int, int]

MASK = "(unchanged)"


def meaning(token: bytes) -> str:
    """The text of a JSON string, or none if it is broken: the checker will say how."""
    try:
        return json.loads(token) if token.find(b"\\") >= 0 else token[1:-1].decode()
    except ValueError:
        return ""


class Replacer:
    """`replace(place, token)` gives what stands for each password. Tokens include their quotes."""

    def __init__(self, replace: "Callable[[Place, bytes], bytes]") -> None:
        self.rest = b""  # a string that has yet to close
        self._replace = replace
        self._depth = 0
        self._section = self._last = ""
        self._after_colon = False
        self._seen: list[tuple[str, int]] = []

    def feed(self, piece: bytes) -> bytes:
        text = self.rest + piece
        result = b""
        at = 0
        while True:
            start = text.find(b'"', at)
            between = text[at:start] if start >= 0 else text[at:]
            result += between
            if marks := between.strip():
                self._depth += marks.count(b"{") - marks.count(b"}")
                self._after_colon = marks == b":"
            end = _closing_quote(text, start) if start >= 0 else -1
            if end < 0:
                self.rest = text[start:] if start >= 0 else b""
                return result
            at = end + 1
            result += self._string(text[start:at])

    def _string(self, token: bytes) -> bytes:
        key, is_value = self._last, self._after_colon
        self._last, self._after_colon = "", False
        if not is_value:
            self._last = meaning(token)
            if self._depth == 1:
                self._section = self._last
        elif key == "password" or (key == "key" and self._section == "update"):
            where = (self._section, self._depth)
            self._seen.append(where)
            return self._replace((where[0], where[1], self._seen.count(where) - 1), token)
        return token


def _closing_quote(text: bytes, start: int) -> int:
    end = start
    while (end := text.find(b'"', end + 1)) >= 0:
        before = end - 1
        while text[before] == 92:
            before -= 1
        if (end - before) & 1:  # an even number of backslashes
            break
    return end
