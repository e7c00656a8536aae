"""An expression's text, cut into numbers, names and signs."""

from .given import from_decimal
from .numbers import Number

if False:  # for the type checker
    from collections.abc import Iterator

NUMBER, NAME, END = "a number", "a name", "the end"
_KEYWORDS = ("and", "or", "not", "if", "else")
_PAIRS = ("//", "<<", ">>", "<=", ">=", "==", "!=")
_SINGLES = "+-*/%&|^<>(),"
_DIGITS = "0123456789abcdef"
_BASES = {"0x": 16, "0o": 8, "0b": 2}
_INSTEAD = {
    "=": "write == to compare",
    "!": "write not",
    "~": "write not, or use ^",
    "&&": "write and",
    "||": "write or",
    "?": "write a if condition else b",
    "**": "multiply instead",
}


class Mistake(Exception):
    """`at` counts characters from 1."""

    def __init__(self, at: int, cause: str) -> None:
        self.at = at
        self.cause = cause


class Token:
    """The `kind` of a sign or a keyword is its own text."""

    def __init__(self, kind: str, text: str, at: int) -> None:
        self.kind = kind
        self.text = text
        self.at = at


def tokens(text: str) -> "Iterator[Token]":
    letters = list(text.replace("\xa0", " ")) + [" "]
    at = 0
    while at < len(letters) - 1:
        start, letter = at, letters[at]
        pair = letter + letters[at + 1]
        at += 1
        if "0" <= letter <= "9" or ".0" <= pair <= ".9":
            signed = "" if pair.lower() in _BASES else "eE"
            while (
                _is_in_name(letters[at])
                or letters[at] == "."
                or (letters[at] in "+-" and letters[at - 1] in signed)
            ):
                at += 1
            yield Token(NUMBER, "".join(letters[start:at]), start + 1)
        elif _is_in_name(letter):
            while _is_in_name(letters[at]):
                at += 1
            word = "".join(letters[start:at])
            yield Token(word if word in _KEYWORDS else NAME, word, start + 1)
        elif pair in _PAIRS:
            at += 1
            yield Token(pair, pair, start + 1)
        elif letter in _SINGLES and pair not in _INSTEAD:
            yield Token(letter, letter, start + 1)
        elif letter != " ":
            sign = pair if pair in _INSTEAD else letter
            hint = "; " + _INSTEAD[sign] if sign in _INSTEAD else ""
            raise Mistake(start + 1, f'"{sign}" has no meaning in a formula{hint}')
    yield Token(END, "", len(letters))


def is_name(text: str) -> bool:
    return all(map(_is_in_name, text)) and not text[0].isdigit() and text not in _KEYWORDS


def is_whole(token: Token) -> bool:
    return token.text[:2].lower() in _BASES or _are_digits(token.text)


def read_number(token: Token) -> Number:
    """Checked here, since the interpreters' own `int` and `float` differ in what they take."""
    text = token.text.encode().lower().decode()
    base = _BASES.get(text[:2])
    digits, has_exponent, exponent = text.partition("e")
    parts = [part for part in digits.split(".", 1) if part]
    if has_exponent:
        parts.append(exponent[1:] if exponent[:1] in ("+", "-") else exponent)
    if not (_are_digits(text[2:], base) if base else all(map(_are_digits, parts))):
        raise Mistake(token.at, f'"{token.text[:40]}" is not a number')
    text = text.replace("_", "")
    if _are_digits(text) and text[0] == "0" and text.strip("0"):
        raise Mistake(token.at, "a whole number cannot start with 0")
    if base:
        number = Number(int(text[2:], base))
    elif has_exponent and abs(int(exponent.replace("_", ""))) > 60:
        raise Mistake(token.at, "an exponent is from -60 to 60")
    else:
        number = from_decimal(text)
    if number.numerator >> 128 >= number.denominator or number.denominator > 10**64:
        raise Mistake(token.at, "a number is below 3.4e38, and has at most 64 decimals")
    return number


def _is_in_name(letter: str) -> bool:
    return letter.isalpha() or letter.isdigit() or letter == "_" or letter > "\x7f"


def _are_digits(text: str, base: int = 10) -> bool:
    return all(group and not group.strip(_DIGITS[:base]) for group in text.split("_"))
