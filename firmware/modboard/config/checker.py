"""Reading and checking a configuration, alike on the board and on the PC.

It touches no hardware, and builds no map, so its cost follows the file's length alone.
"""

from modbus.model.model import TABLES
from modbus.model.table import Layout

from .. import features
from ..ports import rules
from ..startup.plan import Plan, read_beside_code
from . import choosing
from .parser import parse
from .problems import Problems, TooManyProblems
from .schema import Schema
from .tables import check_tables
from .text import SyntaxProblem
from .wiring import Wiring

if False:  # for the type checker
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    from .wiring import Claim

    FindBoard = Callable[[str], dict[str, Any] | None]

VERSION = 1


def read_board(name: str) -> "dict[str, Any] | None":
    return read_beside_code(f"boards/{name}.json")


class Review(Plan):
    """A plan with what the checker found out on the way. Use it only if it has no problems.

    A board is `sparing`: it has no room to load every feature for the sake of a better message.
    """

    wiring: Wiring
    rules = rules  # what the chip cannot do

    def __init__(
        self,
        find_board: "FindBoard" = read_board,
        board_names: "tuple[str, ...]" = (),
        sparing: bool = False,
    ) -> None:
        layouts = {
            name: Layout("registers" not in name, name in ("coils", "holding_registers"))
            for name in TABLES
        }
        super().__init__({}, {}, [], layouts)
        self.problems = Problems()
        self.notes: list[str] = []  # worth saying, but not wrong
        self.warnings: list[str] = []  # those of the notes that are likely mistakes
        self.inherited: list[str] = []  # the top-level keys that are wholly the board's
        self.own_lines: list[str] = []  # the serial lines that the file itself names
        self.pins: dict[Any, Claim] = {}  # by the chip's id
        self.names: dict[str, str] = {}  # each entry's name, and its path
        self._find_board = find_board
        self._board_names = board_names
        self._sparing = sparing

    def warn(self, text: str) -> None:
        """Name the place and the remedy. The device still runs."""
        self.notes.append(text)
        self.warnings.append(text)

    def pin_name(self, pin: "Any") -> "Any":
        """As the user gave it."""
        return self.pins[pin].name if pin in self.pins else pin

    def steps(self, file: "Any") -> "Iterator[str | None]":
        """Check a file. Each step is short, so that a running board can serve Modbus between.

        Loading code takes time too, so a step that is about to load a feature gives its name.
        """
        try:
            yield from self._check((yield from parse(file)))
        except TooManyProblems:
            pass
        except SyntaxProblem as error:
            self.problems.add(*error.args)

    def _check(self, given: "Any") -> "Iterator[str | None]":
        problems = self.problems
        if not isinstance(given, dict):
            problems.add("the file", 'must be one object, such as {"board": "pico"}')
            return
        version = given.get("version")
        if type(version) is int and version > VERSION:  # its keys would only confuse us
            problems.add("version", f"{version} needs a newer modboard; this reads {VERSION}")
            return
        board = choosing.choose_board(
            given.get("board"), problems, self._find_board, self._board_names
        )
        defaults = board["defaults"] if board else {}
        if not board:  # whose lines would have filled in the file's
            given.pop("serial", None)
        self.inherited = [key for key in defaults if key not in given]
        self.own_lines = list(given["serial"]) if isinstance(given.get("serial"), dict) else []
        choosing.merge(given, defaults, False)
        if board and (yield from self._asks_too_much(given, board)):
            return
        schema = yield from _schema_for(given, self._sparing)
        config = self.config = yield from schema.root.conform(given, "", problems)
        if not board or (yield from self._asks_too_much(config, board)):  # now in plain spelling
            return
        self.board = board
        config.setdefault("unit", 1)
        config.setdefault("serial", {})
        for key in TABLES + ("servers",):
            config.setdefault(key, [])

        # What failed above is gone from `config`, so these can look for further problems.
        self.wiring = Wiring(self)
        yield from self._ask_features("check")
        yield from check_tables(self, schema)
        yield from self._ask_features("check_with_map")

    def _asks_too_much(self, config: "Any", board: "Any") -> "Generator[None, None, bool]":
        """A build that is cut down lists the words that it lacks, in its board's file."""
        if "lacks" not in board:
            return False
        words = (yield from choosing.words_in(config)).intersection(board["lacks"])
        for word in sorted(words):
            self.problems.add(word, "this board's firmware was built without it; deploy this file")
        return bool(words)

    def _ask_features(self, question: str) -> "Iterator[str | None]":
        words = yield from choosing.words_in(self.config)
        self.features = choosing.features_for(words | {"app.py"})  # it may be added later
        for name in choosing.features_for(words):
            yield name
            check = getattr(features.load(name, "checks"), question, None)
            if check:
                yield from check(self) or ()


def schema_of(names: "list[str]", needed: bool = True) -> "Generator[str | None, None, Schema]":
    schema = Schema(VERSION)
    for name in names:
        yield name
        try:
            module = features.load(name, "checks")
        except ImportError:  # a small build lacks what its configuration did not use
            if needed:
                raise
            continue
        if hasattr(module, "declare"):
            module.declare(schema)
    return schema


def _schema_for(given: "dict[str, Any]", sparing: bool) -> "Generator[str | None, None, Schema]":
    """Only a key that the features in use do not know is worth loading others for."""
    words = yield from choosing.words_in(given)
    schema = yield from schema_of(choosing.features_for(words))
    if not (yield from schema.knows_keys_of(given)):
        idle = (yield from choosing.words_in(given, idle_too=True)) if sparing else None
        schema = yield from schema_of(choosing.features_for(idle), needed=False)
        if sparing:
            schema.suggest_too(choosing.all_words())
    return schema


def review(
    file: "Any",
    find_board: "FindBoard" = read_board,
    board_names: "tuple[str, ...]" = (),
    sparing: bool = False,
) -> Review:
    result = Review(find_board, board_names, sparing)
    for _ in result.steps(file):
        pass
    return result


def load(
    path: str,
    find_board: "FindBoard" = read_board,
    board_names: "tuple[str, ...]" = (),
    sparing: bool = False,
) -> Review:
    try:
        with open(path, "rb") as file:
            return review(file, find_board, board_names, sparing)
    except OSError as error:
        cause = "there is no such file" if error.args[0] == 2 else str(error)
    except MemoryError:
        cause = "it needs more memory than this board has"
    result = Review()
    result.problems.add(path, cause)
    return result
