"""What the checks of servers, clients, lines and the network share."""

from .shapes import Choice, Integer, List, Text

if False:  # for the type checker
    from typing import Any

    from . import Review

SERIAL_TRANSPORTS = ("rtu", "ascii")
STREAM_TRANSPORTS = ("tcp", "rtu-over-tcp")
IP_TRANSPORTS = STREAM_TRANSPORTS + ("udp",)

TRANSPORT = Choice("rtu", "ascii", "tcp", "udp", "rtu-over-tcp")
PORT = Integer(1, 65535)
SILENCE = Integer(1, 10000)
IP_ADDRESS = Text(18)
NETWORKS = List(IP_ADDRESS, 32)


def servers(config: "dict[str, Any]") -> "list[tuple[str, dict[str, Any]]]":
    """Each after its path."""
    return [(f"servers[{index}]", each) for index, each in enumerate(config["servers"]) if each]


def clients(config: "dict[str, Any]") -> "list[tuple[str, dict[str, Any]]]":
    named = config.get("clients", {})
    return [("clients." + name, named[name]) for name in sorted(named)]


def check_transport(
    review: "Review", path: str, role: "dict[str, Any]", only_for: "dict[str, tuple[str, ...]]"
) -> None:
    """`only_for` has the keys that not every transport takes."""
    transport = role["transport"]
    for key in sorted(role):
        if key in only_for and transport not in only_for[key]:
            review.problems.add(f"{path}.{key}", f"does not apply to the transport {transport}")
