"""What a command can fail with, and the exit code for each."""

from collections.abc import Sequence
from typing import Any


class Failure(Exception):
    """One line for the user: what went wrong, and what to do about it."""

    exit_code = 1

    def __init__(self, message: str, problems: Sequence[str] = (), **results: Any) -> None:
        """`results` is what the command has to show all the same, for its JSON."""
        super().__init__(message)
        self.results = results
        self.problems = list(problems)


class BadConfiguration(Failure):
    def __init__(self, name: str, problems: list[str]) -> None:
        super().__init__(
            f"{name} has {len(problems)} problem{'s' * (len(problems) != 1)}", problems
        )


class BadUsage(Failure):
    exit_code = 2


class NoAnswer(Failure):
    """The board or device could not be reached, or gave no sound reply."""

    exit_code = 3


class Refused(Failure):
    """The device answered with a Modbus exception."""

    exit_code = 4


class Interrupted(Failure):
    exit_code = 130
