"""Which board and which features a configuration asks for."""

from modbus.model.model import TABLES

from ..features.table import FEATURES
from .problems import Problems, folded, quoted, suggestion

if False:  # for the type checker
    from collections.abc import Callable, Generator
    from typing import Any


def words_in(config: "dict[str, Any]", idle_too: bool = False) -> "Generator[None, None, set[str]]":
    """In the terms of the table of features. The configuration need not be clean.

    An idle key, such as `"persist": false`, asks for nothing.
    """
    words = {key for key in config if idle_too or config[key] != []}
    for table in TABLES:
        keys: set[str] = set()
        for entry in _objects(config.get(table)):
            keys.update([key for key in entry if idle_too or _asks_for_something(key, entry[key])])
            yield
        words.update([prefix + key for key in keys for prefix in ("entry.", table + ".")])
    for key in ("servers", "clients"):
        for role in _objects(config.get(key)):
            if isinstance(role.get("transport"), str):
                words.update([prefix + "." + role["transport"] for prefix in ("transport", key)])
    return words


def all_words() -> "list[str]":
    return [word for _, own in FEATURES for word in own.split()]


def features_for(words: "set[str] | None") -> "list[str]":
    """None stands for all words."""
    return [name for name, own in FEATURES if words is None or words.intersection(own.split())]


def _asks_for_something(key: str, value: "Any") -> bool:
    return value is not False and not (key == "failsafe" and value in ("off", "hold"))


def _objects(holder: "Any") -> "list[dict[str, Any]]":
    if not isinstance(holder, (dict, list)):
        return []
    items = holder.values() if isinstance(holder, dict) else holder
    return [item for item in items if isinstance(item, dict)]


def choose_board(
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


def merge(given: "dict[str, Any]", defaults: "dict[str, Any]", removable: bool) -> None:
    """Objects merge key by key, and lists replace. Within `serial`, null removes a default."""
    for key, default in defaults.items():
        if key not in given:
            given[key] = default
        elif isinstance(default, dict) and isinstance(given[key], dict):
            merge(given[key], default, removable or key == "serial")
    for key in list(given) if removable else ():
        if given[key] is None:
            del given[key]
        elif isinstance(given[key], dict) and key not in defaults:
            merge(given[key], {}, True)
