"""One entry of a table: which keys go together, and its values in their clean form."""

from modbus.model.limits import Limits
from modbus.model.values import make_codec

from ..features.values import FORMAT_KEYS
from .problems import folded, quoted
from .shapes import boolean, number

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ..startup.plan import Entry
    from . import Review
    from .schema import EntryKey

_HARMLESS = {"count": 1, "type": "uint16", "order": "ABCD", "persist": False}
# The keys that hold a value of the entry's type, and the words that they take besides.
_VALUE_KEYS = (("value", ()), ("failsafe", ("off", "hold")), ("on_lost", ("hold", "refuse")))


def check_keys(review: "Review", entry: "Entry", known: "dict[str, EntryKey]") -> bool:
    keys = entry.keys
    causes: dict[str, str] = {}
    ties = sorted([key for key in keys if known[key].is_tie and keys[key] is not False])
    if len(ties) > 1:
        causes[ties[1]] = f"cannot go with {ties[0]}"
    for key in sorted(keys) if not causes else ():
        for other in known[key].excludes if keys[key] is not False else ():
            if other in keys and keys[other] != _HARMLESS.get(other):
                causes[other] = f"cannot go with {key}"
        needs = known[key].needs
        if needs and not any(each in keys for each in needs):
            if not review.problems.under(entry.path):
                causes[key] = "needs " + " or ".join(needs)
    for key in sorted(causes):
        review.problems.add(f"{entry.path}.{key}", causes[key])
    return not causes


def check_values(review: "Review", entry: "Entry") -> "Iterator[None]":
    """`value` and its like become what the entry's type takes, and must fit that and its limits."""
    keys, problems = entry.keys, review.problems
    if None in keys.get("allowed", ()):
        del keys["allowed"]  # reported already
    if keys.get("allowed") == []:
        problems.add(entry.path + ".allowed", "is empty")
    yield
    try:
        judge = _Judge(entry)
    except (ValueError, OverflowError) as error:
        judge = None
        if not problems.under(entry.path):
            problems.add(entry.path, _cause(error))
    for key, words in _VALUE_KEYS:
        given = keys.get(key)
        if isinstance(given, str) and folded(given) in words:
            keys[key] = folded(given)
        elif given is not None:
            try:
                keys[key] = yield from _cleaned(entry, given, key, words)
                if judge:
                    yield from judge.require_fit(keys[key], key != "on_lost")
                if key == "failsafe" and keys[key] is False:
                    keys[key] = "off"
            except (ValueError, OverflowError) as error:
                problems.add(f"{entry.path}.{key}", _cause(error))
                del keys[key]


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else "a number is too large for this scale"


def _cleaned(entry: "Entry", given: "Any", key: str, words: "tuple[str, ...]") -> "Any":
    if entry.get("type") == "string":
        return given
    items = given if isinstance(given, list) else [given]
    try:
        for index, item in enumerate(items):  # in place, since a list may fill the heap
            items[index] = boolean(item) if entry.table.bits else number(item)
            yield
    except ValueError as error:
        rule = error.args[0]
        if words:
            last = "a number" if not entry.table.bits else '"on"' if key == "failsafe" else "a bit"
            rule = 'must be "%s", "%s" or ' % words + last
        raise ValueError(f"{rule}, not {quoted(given)}{''.join(error.args[1:])}")
    return items if isinstance(given, list) else items[0]


class _Judge:
    """It encodes one value at a time, however many the entry has."""

    def __init__(self, entry: "Entry") -> None:
        self._format = {key: entry[key] for key in FORMAT_KEYS if key in entry}
        self._count = self._format.pop("count", 1)
        self._codec = make_codec(entry.table.bits, **self._format)
        self._limits = None
        if "min" in entry or "max" in entry or "allowed" in entry:
            bounds = entry.get("min"), entry.get("max"), entry.get("allowed")
            self._limits = Limits(self._codec, *bounds)

    def require_fit(self, value: "Any", within_limits: bool) -> "Iterator[None]":
        if self._codec.type == "string":
            needed = len(value.encode()) // 2 + 1 if isinstance(value, str) else 1
            make_codec(False, min(self._count, needed), **self._format).encode(value)
            return
        if isinstance(value, list) and len(value) != self._count:
            raise ValueError(f"expected {self._count} values, not {len(value)}")
        for item in value if isinstance(value, list) else [value]:
            data = self._codec.encode(item)
            if within_limits and self._limits and not self._limits.permit(data):
                raise ValueError(f"{item} is outside the limits")
            yield
