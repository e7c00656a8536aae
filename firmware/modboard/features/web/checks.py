"""The keys of the page. The network feature checks its port and addresses with the servers'."""

from ...config.roles import NETWORKS, PORT
from . import TEXT_BYTES

if False:  # for the type checker
    from collections.abc import Iterator

    from ...config import Review
    from ...config.schema import Schema


def declare(keys: "Schema") -> None:
    password = keys.Text(64, secret=True)
    page = {"port": PORT, "password": password, "allow": NETWORKS, "deny": NETWORKS}
    keys.top("web", keys.Object(page))


def check_with_map(review: "Review") -> "Iterator[None]":
    size = 0
    for entry in review.entries():
        size += len((entry.get("description", "") + entry.get("formula", "")).encode())
        yield
    if size > TEXT_BYTES:
        review.notes.append(
            f"web: the page shows only the first {TEXT_BYTES} bytes of descriptions and formulas,"
            f" and there are {size}"
        )


def ram(review: "Review") -> int:
    """The page has a row for every entry, with its name, its limits and its texts."""
    total, texts, previous = 3000, 0, None
    for entry in review.entries():
        total += 60 + (60 + len(entry["name"]) if "name" in entry else 0)
        total += 50 + 80 * (entry.get("type") != previous)
        previous = entry.get("type")
        for key in ("description", "formula"):
            if key in entry and texts < TEXT_BYTES:
                texts += len(entry[key].encode())
                total += 90
    return total + texts
