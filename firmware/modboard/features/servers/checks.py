"""The keys of a server. The serial and network features check what it is reached by."""

from ...config import roles
from ...config.roles import IP_TRANSPORTS, NETWORKS, SERIAL_TRANSPORTS, STREAM_TRANSPORTS

if False:  # for the type checker
    from ...config import Review
    from ...config.schema import Schema

_ONLY_FOR = {
    "line": SERIAL_TRANSPORTS,
    "silence_ms": SERIAL_TRANSPORTS,
    "port": IP_TRANSPORTS,
    "allow": IP_TRANSPORTS,
    "deny": IP_TRANSPORTS,
    "writers": IP_TRANSPORTS,
    "ignore_unit": ("tcp", "udp"),
    "max_clients": STREAM_TRANSPORTS,
    "idle_timeout_ms": STREAM_TRANSPORTS,
}


def declare(keys: "Schema") -> None:
    server = {
        "transport": roles.TRANSPORT,
        "units": keys.List(keys.UNIT, 247),
        "read_only": keys.Boolean(),
        "routes": keys.Boolean(),
        "line": keys.NAME,
        "silence_ms": roles.SILENCE,
        "port": roles.PORT,
        "max_clients": keys.Integer(1, 64),
        "idle_timeout_ms": keys.Integer(0, 86_400_000),
        "ignore_unit": keys.Boolean(),
        "allow": NETWORKS,
        "deny": NETWORKS,
        "writers": keys.Either('"first" or a list of addresses', NETWORKS, keys.Choice("first")),
    }
    keys.top("servers", keys.List(keys.Object(server, "transport"), 8))


def check(review: "Review") -> None:
    for path, server in roles.servers(review.config):
        roles.check_transport(review, path, server, _ONLY_FOR)
        if server.get("units") == []:
            review.problems.add(path + ".units", "is empty")


def ram(review: "Review") -> int:
    total = 0
    for server in review.config["servers"]:
        total += 1800 + 12 * len(server.get("units", ()))
        if server["transport"] in STREAM_TRANSPORTS:
            total += 1000 * server.get("max_clients", 4)
    return total
