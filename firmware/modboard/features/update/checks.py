"""The keys of the update. The network feature checks its port and addresses with the servers'."""

from ...config.roles import NETWORKS, PORT

if False:  # for the type checker
    from ...config import Review
    from ...config.schema import Schema

_SHORTEST_SOUND_KEY = 16


def declare(keys: "Schema") -> None:
    update = {"key": keys.Text(64, secret=True), "port": PORT, "allow": NETWORKS, "deny": NETWORKS}
    keys.top("update", keys.Object(update, "key"))


def check(review: "Review") -> None:
    key = review.config["update"]["key"]
    if not key:
        review.problems.add("update.key", 'is empty; to turn updates off, leave "update" out')
    elif len(key) < _SHORTEST_SOUND_KEY:
        review.warn(
            "update.key: whoever records an update can try guesses at leisure;"
            f" use {_SHORTEST_SOUND_KEY} random characters or more"
        )


def ram(review: "Review") -> int:
    return 800
