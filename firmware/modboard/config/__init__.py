"""Reading and checking a configuration, alike on the board and on the PC. It touches no hardware.

The package leaves RAM once the device has started, so nothing that lives on may refer to it.
"""

from ..plan import Plan, read_beside_code
from . import schema
from .problems import Problems, TooManyProblems, folded, numbering_hint, quoted, suggestion
from .shapes import conform

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

_LARGEST_SAVED = 8192


class Review(Plan):
    """A plan with what the checker found out on the way. Use it only if it has no problems."""

    def __init__(self) -> None:
        super().__init__()
        self.problems = Problems()
        self.notes: list[str] = []  # worth saying, but not wrong
        self.inherited: list[str] = []  # the top-level keys that are wholly the board's
        self.pins: dict[Any, tuple[Any, str, str]] = {}  # by chip pin: name as given, role, path

    def report(self, place: str, cause: str, address: "int | None") -> None:
        if not self.problems.under(place.rpartition("]")[0] + "]"):
            self.problems.add(place, cause + numbering_hint(address))


def read_board(name: str) -> "dict[str, Any] | None":
    return read_beside_code(f"boards/{name}.json")


def load(
    path: str,
    keep_names: bool = True,
    find_board: "Callable[[str], dict[str, Any] | None]" = read_board,
    board_names: "tuple[str, ...]" = (),
    build: bool = True,
) -> Review:
    """Without `build`, the configuration is only cleaned, and not all problems are found."""
    try:
        with open(path, "rb") as file:
            return review(file, keep_names, find_board, board_names, build)
    except OSError as error:
        cause = "there is no such file" if error.args[0] == 2 else str(error)
    except MemoryError:
        cause = "it needs more memory than this board has"
    plan = Review()
    plan.problems.add(path, cause)
    return plan


def review(
    file: "Any",
    keep_names: bool,
    find_board: "Callable[[str], dict[str, Any] | None]",
    board_names: "tuple[str, ...]" = (),
    build: bool = True,
) -> Review:
    from .parser import SyntaxProblem, parse

    plan = Review()
    try:
        _check(plan, parse(file), find_board, board_names)
        if build and plan.board:
            plan.build(keep_names, plan.report)
            _check_saved_size(plan)
    except TooManyProblems:
        pass
    except SyntaxProblem as error:
        plan.problems.add(*error.args)
    return plan


def _check(
    plan: Review,
    given: "Any",
    find_board: "Callable[[str], dict[str, Any] | None]",
    board_names: "tuple[str, ...]",
) -> None:
    from .lines import check_lines_and_servers
    from .tables import check_tables
    from .wiring import Wiring

    problems = plan.problems
    if not isinstance(given, dict):
        problems.add("the file", 'must be one object, such as {"board": "pico"}')
        return
    version = given.get("version")
    if type(version) is int and version > schema.VERSION:  # its keys would only confuse us
        problems.add("version", f"{version} needs a newer modboard; this reads {schema.VERSION}")
        return
    board = _choose_board(given.get("board"), problems, find_board, board_names)
    defaults = board["defaults"] if board else {}
    plan.inherited = [key for key in defaults if key not in given]
    own_lines = list(given["serial"]) if isinstance(given.get("serial"), dict) else []
    _merge(given, defaults, False)
    config = plan.config = conform(given, schema.CONFIG, "", problems)
    if not board:
        return
    plan.board = board
    config.setdefault("unit", 1)
    config.setdefault("servers", [])
    config.setdefault("serial", {})

    # What failed above is gone from `config`, so these can look for further problems.
    wiring = Wiring(plan)
    check_lines_and_servers(plan, wiring, own_lines)
    if "network" in config or "web" in config or _uses_ip(config):
        from .ip import check_network

        check_network(plan, wiring)
    if "leds" in config or "reset_button" in config or "watchdog" in config:
        wiring.check_extras()
    check_tables(plan, wiring)
    if "polls" in config or "routes" in config or "clients" in config:
        from .master import check_master

        check_master(plan)


def _check_saved_size(plan: Review) -> None:
    size = sum([len(key) + 6 + table.byte_count(n) for key, table, _, n in plan.saved_ranges])
    if size > _LARGEST_SAVED:
        plan.problems.add("persist", f"{size} bytes would be saved; the limit is {_LARGEST_SAVED}")


def _uses_ip(config: "dict[str, Any]") -> bool:
    roles = config["servers"] + list(config.get("clients", {}).values())
    return any(role and role["transport"] not in schema.SERIAL_TRANSPORTS for role in roles)


def _choose_board(
    name: "Any",
    problems: Problems,
    find_board: "Callable[[str], dict[str, Any] | None]",
    board_names: "tuple[str, ...]",
) -> "dict[str, Any] | None":
    if not isinstance(name, str):
        if name is None:
            problems.add("board", 'is missing: name one, such as "pico"')
        return None
    name = folded(name)
    plain = 0 < len(name) <= 40 and not name.strip("abcdefghijklmnopqrstuvwxyz0123456789_")
    try:
        board = find_board(name) if plain else None
    except ValueError:
        problems.add("board", f"the file for {name} is not JSON")
        return None
    if board is None:
        problems.add(
            "board", f"there is no board file for {quoted(name)}{suggestion(name, board_names)}"
        )
        return None
    for key in ("port", "pins", "gpio", "adc", "uarts", "defaults"):
        if not isinstance(board, dict) or key not in board:
            problems.add("board", f'the file for {name} has no "{key}"')
            return None
    board["name"] = name
    return board


def _merge(given: "dict[str, Any]", defaults: "dict[str, Any]", removable: bool) -> None:
    """Objects merge key by key, and lists replace. Within `serial`, null removes a default."""
    for key, default in defaults.items():
        if key not in given:
            given[key] = default
        elif isinstance(default, dict) and isinstance(given[key], dict):
            _merge(given[key], default, removable or key == "serial")
    for key in list(given) if removable else ():
        if given[key] is None:
            del given[key]
        elif isinstance(given[key], dict) and key not in defaults:
            _merge(given[key], {}, True)
