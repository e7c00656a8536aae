"""The keys of a rate."""

from ...config.problems import quoted, suggestion

if False:  # for the type checker
    from collections.abc import Iterator

    from ...config import Review
    from ...config.schema import Schema


def declare(keys: "Schema") -> None:
    table = "input_registers"
    keys.tie(table, "rate", keys.NAME, excludes=keys.STORED + " count")
    keys.entry(table, "per_ms", keys.Integer(1, 86_400_000), needs="rate")
    keys.can_be_lost(table, "rate")


def check_with_map(review: "Review") -> "Iterator[None]":
    counters = []
    for entry in review.entries():
        if "counter" in entry and "name" in entry:
            counters.append(entry["name"])
        yield
    for entry in review.entries("rate"):
        name = entry["rate"]
        if name not in counters:
            hint = suggestion(name, counters[:32])
            review.problems.add(entry.path + ".rate", f"no counter is named {quoted(name)}{hint}")
        if entry.get("type") == "string":
            review.problems.add(entry.path + ".type", "a rate is a number")
        yield


def ram(review: "Review") -> int:
    return 300 + 260 * len(list(review.entries("rate")))
