"""Strict JSON, with the place of each mistake.

MicroPython's own `json` takes commas and colons for blanks and lets a later key replace an earlier
one, so a slip of the hand would silently become a different device. This one also never holds the
whole file.
"""

from .problems import quoted
from .text import SyntaxProblem, join_units, pieces

if False:  # for the type checker
    from collections.abc import Generator
    from typing import Any

DEEPEST = 8
LONGEST_TEXT = 1024
_WORDS = {b"true": True, b"false": False, b"null": None}
_ESCAPES = (
    (b'\\"', b'"'),
    (b"\\/", b"/"),
    (b"\\b", b"\b"),
    (b"\\f", b"\f"),
    (b"\\n", b"\n"),
    (b"\\r", b"\r"),
    (b"\\t", b"\t"),
)
_SECOND_BYTES = (
    (b"\xe0", 0xA0, 0xBF),
    (b"\xed", 0x80, 0x9F),
    (b"\xf0", 0x90, 0xBF),
    (b"\xf4", 0x80, 0x8F),
)
_HEXADECIMAL = b"0123456789abcdefABCDEF"
_DIGITS = b"0123456789"
_ENDS_A_WORD = {9, 10, 13, 32, 34, 44, 58, 91, 93, 123, 125}

__all__ = ("SyntaxProblem", "parse")


def parse(file: "Any") -> "Generator[None, None, Any]":
    """In steps, between which a running board serves Modbus."""
    parser = _Parser(file)
    if (yield from parser.past_blanks()) < 0:
        raise SyntaxProblem("the file", "is empty")
    if parser.peek() not in (91, 123):
        raise parser.unexpected("{")
    value = yield from parser.container(1)
    if (yield from parser.past_blanks()) >= 0:
        raise parser.problem("there is more after the closing bracket")
    return value


class _Parser:
    def __init__(self, file: "Any") -> None:
        self._pieces = pieces(file)
        self._text = b""
        self._at = 0
        self._line = 1
        self._line_start = 0  # negative once that part of the text is gone
        self._path: list[Any] = []
        self._known: dict[str, str] = {}  # so that a key met 256 times is stored once

    def problem(self, cause: str) -> SyntaxProblem:
        path = "".join(
            [f"[{step}]" if isinstance(step, int) else "." + step for step in self._path]
        )
        place = f"line {self._line}, column {self._at - self._line_start + 1}"
        return SyntaxProblem(f"{place}, in {path.lstrip('.')}" if path else place, cause)

    def _fill(self) -> bool:
        for piece in self._pieces:
            self._text = self._text[self._at :] + piece
            self._line_start -= self._at
            self._at = 0
            return True
        return False

    def peek(self) -> int:
        """The next byte, or -1 at the end."""
        return self._text[self._at] if self._at < len(self._text) else -1

    def past_blanks(self) -> "Generator[None, None, int]":
        """Move on to the next byte that is not blank, and give it."""
        while True:
            text = self._text
            for at in range(self._at, len(text)):
                byte = text[at]
                if byte == 10:
                    self._line += 1
                    self._line_start = at + 1
                elif byte != 32 and byte != 13 and byte != 9:
                    self._at = at
                    return byte
            self._at = len(text)
            yield
            if not self._fill():
                return -1

    def container(self, depth: int) -> "Generator[None, None, Any]":
        """An object or a list."""
        byte = self.peek()
        if depth > DEEPEST:
            raise self.problem(f"brackets are nested more than {DEEPEST} deep")
        self._at += 1
        result: Any = {} if byte == 123 else []
        closing = byte + 2
        more = (yield from self.past_blanks()) != closing
        while more:
            yield
            self._path.append((yield from self._key(result)) if byte == 123 else len(result))
            first = yield from self.past_blanks()
            if first == 123 or first == 91:
                value = yield from self.container(depth + 1)
            else:
                value = (yield from self._string()) if first == 34 else self._word()
            key = self._path.pop()
            if byte == 123:
                result[key] = value
            else:
                result.append(value)
            following = yield from self.past_blanks()
            more = following == 44
            if more:
                self._at += 1
                if (yield from self.past_blanks()) == closing:
                    raise self.problem(f"there must be no comma before {chr(closing)}")
            elif following != closing:
                raise self.unexpected(f"a comma or {chr(closing)}")
        self._at += 1
        return result

    def _key(self, siblings: "dict[str, Any]") -> "Generator[None, None, str]":
        if self.peek() != 34:
            raise self.unexpected("a key in double quotes")
        key = yield from self._string()
        if key in siblings:
            raise self.problem(f"the key {quoted(key)} is a duplicate: it appears twice")
        # This "key" may be a password that lost its quote, so the problem does not name it.
        if (yield from self.past_blanks()) != 58:
            raise self.unexpected("a colon")
        self._at += 1
        return key

    def unexpected(self, wanted: str) -> SyntaxProblem:
        byte = self.peek()
        if byte < 0:
            return self.problem(f"the file ends where {wanted} should be")
        found = chr(byte)
        if not 32 < byte < 127:
            found = "a special character, such as a curly quote or a no-break space"
        elif self._near_secrets() and byte not in _ENDS_A_WORD:
            found = "something else"
        hint = (
            '; JSON has no comments, but any object may have a "comment"' if found in "/#" else ""
        )
        return self.problem(f"expected {wanted} but found {found}{hint}")

    def _near_secrets(self) -> bool:
        return bool(self._path) and (
            self._path[0] in ("network", "web", "update") or "password" in self._path
        )

    def _word(self) -> "Any":
        if len(self._text) - self._at < 48:
            self._fill()
        text, start = self._text, self._at
        end, limit = start, min(len(text), start + 41)
        while end < limit and text[end] not in _ENDS_A_WORD:
            end += 1
        word = text[start:end]
        value: Any
        if word in _WORDS:
            value = _WORDS[word]
        elif not word or max(word) > 126 or word[0] in (35, 39, 47):
            raise self.unexpected("a value")
        else:
            value = json_number(word)
            if value is None:
                shown = "this" if self._near_secrets() else quoted(word.decode())
                if word.lower() in _WORDS:
                    raise self.problem(f"{shown} must be in lower case")
                raise self.problem(f"{shown} is no JSON number; text and hexadecimal need quotes")
        self._at = end
        return value

    def _string(self) -> "Generator[None, None, str]":
        end = self._at
        while True:
            end = self._text.find(b'"', end + 1)
            if (end if end >= 0 else len(self._text)) - self._at > LONGEST_TEXT + 1:
                raise self.problem(f"this text is not closed within {LONGEST_TEXT} bytes")
            if end < 0:
                end = len(self._text) - self._at - 1
                if not self._fill():
                    raise self.problem("this text has no closing quote")
                continue
            raw = self._text[self._at + 1 : end]
            if not raw.endswith(b"\\") or not (len(raw) - len(raw.rstrip(b"\\"))) & 1:
                break
            yield
        if raw and min(raw) < 32:
            raise self.problem("this text has a line break or tab in it; is a quote missing?")
        try:
            plain = len(raw) < 64 and raw.find(b"\\") < 0 and (not raw or max(raw) < 128)
            text = raw.decode() if plain else (yield from _decode(raw))
        except UnicodeError:
            raise self.problem("this text is not UTF-8; save the file as UTF-8")
        except ValueError:
            raise self.problem("this text has a bad escape; write a backslash as two")
        self._at = end + 1
        if len(self._known) < 64:
            return self._known.setdefault(text, text)
        return self._known.get(text, text)


def json_number(word: bytes) -> "int | float | None":
    digits = word[1:] if word[:1] == b"-" else word
    rest = digits.lstrip(_DIGITS)
    whole = len(digits) - len(rest)
    if not whole or (whole > 1 and digits[0] == 48) or len(word) > 40:
        return None
    if not rest:
        return int(word.decode())
    if rest[:1] == b"." and rest[1:2].isdigit():
        rest = rest[1:].lstrip(_DIGITS)
    if rest[:1] in (b"e", b"E") and rest[2 if rest[1:2] in (b"+", b"-") else 1 :].isdigit():
        rest = b""
    if rest:
        return None
    number = float(word.decode())
    return number if number - number == 0 else None


def _decode(raw: bytes) -> "Generator[None, None, str]":
    yield
    yield from _require_strict_utf8(raw)
    # The text has no control characters, so one can stand for a backslash that escapes nothing.
    raw = raw.replace(b"\\\\", b"\0")
    for escape, meaning in _ESCAPES:
        raw = raw.replace(escape, meaning)
        yield
    plain, *rest = raw.split(b"\\")
    parts, units = [plain.replace(b"\0", b"\\").decode()], []
    for part in rest:
        if len(part) < 5 or part[0] != 117 or part[1:5].strip(_HEXADECIMAL):
            raise ValueError
        units.append(int(part[1:5].decode(), 16))
        if len(part) > 5:
            parts += (join_units(units), part[5:].replace(b"\0", b"\\").decode())
            units = []
        yield
    return "".join(parts) + join_units(units)


def _require_strict_utf8(raw: bytes) -> "Generator[None, None, None]":
    """MicroPython lets overlong forms, surrogates and numbers past Unicode through."""
    if max(raw) > 0xF4 or raw.find(b"\xc0") >= 0 or raw.find(b"\xc1") >= 0:
        raise UnicodeError
    for leading, lowest, highest in _SECOND_BYTES:
        yield
        for rest in raw.split(leading)[1:]:
            if not rest or not lowest <= rest[0] <= highest:
                raise UnicodeError
