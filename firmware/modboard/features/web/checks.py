"""The keys of the page. The network feature checks its port and addresses with the servers'."""

from ...config.roles import NETWORKS, PORT
from ..values import LIMIT_KEYS

if False:  # for the type checker
    from ...config import Review
    from ...config.schema import Schema


def declare(keys: "Schema") -> None:
    password = keys.Text(64, secret=True)
    page = {"port": PORT, "password": password, "allow": NETWORKS, "deny": NETWORKS}
    keys.top("web", keys.Object(page))


def ram(review: "Review") -> int:
    """The page has a row for every entry, with its name and its limits."""
    total = 5000
    for entry in review.entries():
        total += 60 + (60 + len(entry["name"]) if "name" in entry else 0)
        total += 50 if any(key in entry for key in LIMIT_KEYS) else 130
    return total
