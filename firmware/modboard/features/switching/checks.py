"""The keys of pulses, minimum times and interlocks, and what cannot go with them."""

from ...config.problems import quoted, suggestion

if False:  # for the type checker
    from collections.abc import Generator, Iterator

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_A_DAY_MS = 86_400_000
_KEYS = ("pulse_ms", "min_on_ms", "min_off_ms")


def declare(keys: "Schema") -> None:
    excludes = "count mirror"
    keys.entry("coils", "pulse_ms", keys.Integer(1, _A_DAY_MS), excludes=excludes, check=_unsaved)
    for key in ("min_on_ms", "min_off_ms"):
        keys.entry("coils", key, keys.Integer(0, _A_DAY_MS), excludes=excludes)
    interlock = {"coils": keys.List(keys.NAME, 16), "pause_ms": keys.Integer(0, _A_DAY_MS)}
    keys.top("interlocks", keys.List(keys.Object(interlock, "coils"), 64))


def _unsaved(review: "Review", entry: "Entry") -> None:
    if entry.keys.pop("persist", False):
        review.warn(f"{entry.path}.persist has no effect: a pulse is never restored")


def check_with_map(review: "Review") -> "Iterator[None]":
    named, mirrors = {}, []
    for entry in review.entries(tables="coils"):
        if "name" in entry:
            named[entry["name"]] = entry
        if entry.get("mirror") == "coils":
            mirrors.append(entry)
        if "pulse_ms" in entry:
            _check_pulse(review, entry)
        if "name" in entry or any(key in entry for key in _KEYS):
            yield from _mark_if_remote(review, entry)
        yield
    for index, interlock in enumerate(review.config.get("interlocks", ())):
        if interlock and None not in interlock["coils"]:
            path = f"interlocks[{index}]"
            coils = yield from _members(review, path, interlock["coils"], named)
            yield from _check_states(review, path, coils, mirrors)


def _mark_if_remote(review: "Review", entry: "Entry") -> "Iterator[None]":
    if source := entry.get("source"):
        if "input" not in source["table"] and not entry.get("read_only"):
            entry.keys["is_remote"] = True
    for poll in review.config.get("polls", ()):
        for command in poll.get("commands", ()) if poll else ():
            if command and "write" in command and command["local"] == "coils":
                if 0 <= entry.address - command["local_address"] < command.get("count", 1):
                    entry.keys["is_remote"] = True
        yield


def _check_pulse(review: "Review", entry: "Entry") -> None:
    if entry["pulse_ms"] < entry.get("min_on_ms", 0):
        review.warn(f"{entry.path}.pulse_ms is shorter than min_on_ms, which every pulse will last")
    if _is_on(entry, "failsafe"):
        review.warn(f"{entry.path}.failsafe is no pulse: the coil stays on until it is written")


def _members(
    review: "Review", path: str, names: "list[str]", named: "dict[str, Entry]"
) -> "Generator[None, None, list[Entry]]":
    problems = review.problems
    if len(names) < 2:
        problems.add(path + ".coils", "needs the names of at least two coils")
    coils = []
    for index, name in enumerate(names):
        yield
        entry, place = named.get(name), f"{path}.coils[{index}]"
        if name in names[:index]:
            problems.add(place, f"{quoted(name)} is listed twice")
        elif entry is None:
            hint = suggestion(name, named) if len(named) <= 32 else ""  # more would take too long
            problems.add(place, f"no coil is named {quoted(name)}{hint}")
        elif "mirror" in entry:
            problems.add(place, f"{quoted(name)} is a mirror; name the coil that it shows")
        elif entry.size > 1:
            problems.add(place, f"{quoted(name)} is {entry.size} coils; give each its own entry")
        else:
            coils.append(entry)
    return coils


def _check_states(
    review: "Review", path: str, coils: "list[Entry]", mirrors: "list[Entry]"
) -> "Iterator[None]":
    for key, when in (("value", "at the start"), ("failsafe", "in the safe state")):
        on = []
        for coil in coils:
            if cause := (yield from _turned_on_by(key, coil, mirrors)):
                on.append(quoted(coil["name"]))
                if len(on) == 2:
                    problem = f"{on[0]} and {on[1]} would both be on {when}, against {path}"
                    review.problems.add(f"{cause.path}.{key}", problem)


def _turned_on_by(
    key: str, coil: "Entry", mirrors: "list[Entry]"
) -> "Generator[None, None, Entry | None]":
    """The entry whose key does that: its own, or one that shows it."""
    if _is_on(coil, key):
        return coil
    addresses = [coil.address]
    for mirror in mirrors:  # each comes after those that it shows
        first, given = mirror.get("mirror_address", mirror.address), mirror.get(key)
        for index in range(len(addresses)):
            offset = addresses[index] - first
            if 0 <= offset < mirror.size:
                if True in (given[offset : offset + 1] if isinstance(given, list) else [given]):
                    return mirror
                addresses.append(mirror.address + offset)
            yield
    return None


def _is_on(entry: "Entry", key: str) -> bool:
    return entry.get(key) in (True, [True])


def ram(review: "Review") -> int:
    interlocked = sum([len(each["coils"]) for each in review.config.get("interlocks", ())])
    timed = sum([any(key in entry for key in _KEYS) for entry in review.entries(tables="coils")])
    return 500 + 160 * timed + 260 * interlocked
