"""What is wrong with a configuration, and how to say it."""

if False:  # for the type checker
    from collections.abc import Generator, Iterable
    from typing import Any

_MOST = 100
_MOST_NEAR = 12
_MOST_COMPARISONS = 600  # of letters, for one suggestion: a running board must get on


class TooManyProblems(Exception):
    """Ends the check: on a board, going on through a file of mistakes would take minutes."""


class Problems:
    def __init__(self) -> None:
        self.messages: list[str] = []

    def __bool__(self) -> bool:
        return bool(self.messages)

    def add(self, place: str, cause: str, address: "int | None" = None) -> None:
        """`address` is the one at fault, if it may have been taken from a manual."""
        if len(self.messages) == _MOST:
            self.messages.append(f"there are more problems than these {_MOST}")
            raise TooManyProblems
        self.messages.append(printable(f"{place}: {cause}{numbering_hint(address)}"))

    def under(self, place: str) -> bool:
        """Whether this place has a problem already, from which others would only follow."""
        return any(
            message.startswith(place) and message[len(place)] in ":.[" for message in self.messages
        )


def printable(text: str) -> str:
    """A message quotes the user's text, which must not be able to drive a terminal."""
    if not text or " " <= min(text) <= max(text) < "\x7f":
        return text
    return "".join([each if " " <= each < "\x7f" or each >= "\xa0" else "?" for each in text])


def folded(text: str) -> str:
    """Trimmed and in lower case. As bytes, since only CPython knows other alphabets' rules."""
    return text.replace("\xa0", " ").encode().strip().lower().decode()


def quoted(value: object) -> str:
    if isinstance(value, (dict, list)):
        return "an object" if isinstance(value, dict) else "a list"
    if isinstance(value, str):
        return '"' + value[:40] + ('..."' if len(value) > 40 else '"')
    return "null" if value is None else str(value).lower()


def result_of(steps: "Generator[Any, None, Any]") -> "Any":
    """Take all the steps at once, where nothing has to be served between them."""
    try:
        while True:
            next(steps)
    except StopIteration as finished:
        return finished.value


def suggestion(word: str, choices: "Iterable[str]") -> str:
    """Among a few choices. `suggesting` takes any number, in steps."""
    return result_of(suggesting(word, choices))


def suggesting(word: str, choices: "Iterable[str]") -> "Generator[None, None, str]":
    word = folded(word[:40])
    letters = set(word)
    best, fewest = "", max(2, len(word) // 3) + 1
    near = []  # each after the fewest edits that it could take
    for choice in choices:
        yield
        if len(word) > 2 and (choice.startswith(word) or word.startswith(choice)):
            near.append((0, choice))
        elif abs(len(word) - len(choice)) <= fewest:
            least = max(abs(len(word) - len(choice)), len(letters.difference(folded(choice))))
            if least <= fewest:
                near.append((least or 1, choice))
        if len(near) > _MOST_NEAR:
            near.remove(max(near))
    allowance = _MOST_COMPARISONS
    for least, choice in sorted(near):
        if least > fewest:
            break
        yield
        first, second = _differing_parts(word, folded(choice))
        if len(first) * len(second) <= allowance:
            allowance -= len(first) * len(second)
            edits = min(_edits(first, second), 99 if least else 2)
            # Of two that are as near, the longer: a letter is sooner left out than added.
            if edits < fewest or (edits == fewest and best and len(choice) > len(best)):
                best, fewest = choice, edits
    return f'; did you mean "{best}"?' if best else ""


def _differing_parts(first: str, second: str) -> "tuple[str, str]":
    start, end, shorter = 0, 0, min(len(first), len(second))
    while start < shorter and first[start] == second[start]:
        start += 1
    while start + end < shorter and first[-1 - end] == second[-1 - end]:
        end += 1
    return first[start : len(first) - end], second[start : len(second) - end]


def _edits(first: str, second: str) -> int:
    row = list(range(len(second) + 1))
    for index, letter in enumerate(first):
        diagonal, row[0] = row[0], index + 1
        for column, other in enumerate(second):
            best = min(diagonal + (letter != other), row[column] + 1, row[column + 1] + 1)
            diagonal, row[column + 1] = row[column + 1], best
    return row[-1]


def numbering_hint(address: object) -> str:
    """For an address that looks like a manual's 40001 or 400001."""
    for first in (10001, 30001, 40001, 100001, 300001, 400001):
        if isinstance(address, int) and 0 <= address - first < (9999 if first < 50000 else 65536):
            return (
                f"; {address} looks like 40001-style numbering, but addresses here are"
                f" zero-based, so that would be {address - first}"
            )
    return ""
