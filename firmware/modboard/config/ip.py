"""The keys and checks for networks, IP servers and the web page."""

from .lines import roles
from .problems import quoted
from .schema import BOOLEAN, PORT, SERIAL_TRANSPORTS

if False:  # for the type checker
    from typing import Any

    from . import Review
    from .wiring import Wiring

_ADDRESS = ("text", 18)
NETWORKS = ("list", _ADDRESS, 32)
NETWORK = (
    "object",
    {
        "type": ("choice", ("wifi", "ethernet")),
        "ssid": ("text", 32),
        "password": ("text", 64),
        "country": ("text", 2),
        "hostname": ("text", 32),
        "mac": ("text", 17),
        "dhcp": BOOLEAN,
        "dhcp_timeout_ms": ("integer", 1000, 600_000),
        "address": _ADDRESS,
        "gateway": _ADDRESS,
        "dns": _ADDRESS,
    },
    (),
)
WEB = ("object", {"port": PORT, "password": ("text", 64), "allow": NETWORKS, "deny": NETWORKS}, ())
_HOST_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-"


def check_network(plan: "Review", wiring: "Wiring") -> None:
    config = plan.config
    users = [each for each in roles(config) if each[1]["transport"] not in SERIAL_TRANSPORTS]
    if "web" in config:
        users.append(("web", config["web"]))
    if not plan.board.get("networks"):
        for path in [path for path, _ in users] or ["network"]:
            plan.problems.add(path, f"needs a network, and the board {plan.board['name']} has none")
        return
    _check_interface(plan, config.setdefault("network", {}))
    ports: dict[tuple[bool, int], str] = {}
    for path, role in users:
        for key in ("allow", "deny", "writers"):
            if isinstance(role.get(key), list):
                for index, text in enumerate(role[key]):
                    _check_address(plan, f"{path}.{key}[{index}]", text)
        if path.startswith("clients"):
            _check_host(plan, path + ".host", role.get("host"))
            continue
        port = role.setdefault("port", 80 if path == "web" else 502)
        other = ports.setdefault((role.get("transport") == "udp", port), path)
        if other != path and not plan.problems.under(path):
            plan.problems.add(path + ".port", f"port {port} is used twice: {other} has it")
    if "sockets" in plan.board:
        _share_sockets(plan, users)


def _check_address(plan: "Review", path: str, text: "str | None") -> None:
    from modbus.server.access import parse_network

    try:
        if text is not None:
            parse_network(text)
    except ValueError as error:
        plan.problems.add(path, str(error))


def _check_host(plan: "Review", path: str, host: "str | None") -> None:
    if host is None:
        if not plan.problems.under(path):
            plan.problems.add(path, "is missing")
    elif not host or host.lower().strip(_HOST_NAME_LETTERS + "._"):
        plan.problems.add(path, f"{quoted(host)} is no address or host name; port is its own key")
    elif not host.strip("0123456789."):
        _check_address(plan, path, host)


def _check_interface(plan: "Review", network: "dict[str, Any]") -> None:
    problems, available = plan.problems, plan.board["networks"]
    if "type" not in network:
        if "ssid" in network or ("password" in network and "wifi" in available):
            network["type"] = "wifi"
        elif "ethernet" in available:
            network["type"] = "ethernet"
        elif network:
            network["type"] = "wifi"
        else:
            plan.notes.append(
                "network.ssid is not set, so the board will not join a network itself"
            )
            return
    if network["type"] not in available:
        problems.add("network.type", f"the board {plan.board['name']} has no {network['type']}")
    if network["type"] == "wifi" and not network.get("ssid") and not problems.under("network.ssid"):
        problems.add("network.ssid", "is missing")
    for key in ("ssid", "password", "country") if network["type"] != "wifi" else ():
        if key in network:
            problems.add("network." + key, "is for Wi-Fi only")
    if not network.setdefault("dhcp", "address" not in network) and "address" not in network:
        problems.add("network.address", "is needed when dhcp is false")
    for key in ("address", "gateway", "dns"):
        if key in network:
            _check_address(plan, "network." + key, network[key])
            if ("/" in network[key]) != (key == "address"):
                example = "192.0.2.7/24" if key == "address" else "192.0.2.1"
                problems.add("network." + key, f"must be written like {example}")
            elif "address" not in network:
                problems.add("network." + key, "goes with a static address")
    name = network.get("hostname", "x")
    if not name or name.lower().strip(_HOST_NAME_LETTERS):
        problems.add("network.hostname", "may hold only letters, digits and hyphens")
    country = network.get("country", "XX").encode()
    if len(country) != 2 or not country.isalpha():
        problems.add("network.country", "must be two letters, such as DE")
    elif "country" in network:
        network["country"] = country.upper().decode()
    parts = network.get("mac", "02:00:00:00:00:00").lower().split(":")
    if len(parts) != 6 or any(len(part) != 2 or part.strip("0123456789abcdef") for part in parts):
        problems.add("network.mac", "must be written like 02:00:00:12:34:56")


def _share_sockets(plan: "Review", users: "list[tuple[str, dict[str, Any]]]") -> None:
    """Fit the servers' connections and the clients' sockets into the few that the port has."""
    limits = plan.board["sockets"]
    kinds: dict[tuple[str, bool], list[tuple[str, dict[str, Any]]]] = {}
    for path, role in users:
        kinds.setdefault((path[:3], role.get("transport") == "udp"), []).append((path, role))
    servers, clients = kinds.get(("ser", False), []), kinds.get(("cli", False), [])
    udp_servers, udp_clients = kinds.get(("ser", True), []), kinds.get(("cli", True), [])
    web = int("web" in plan.config)
    # A full server needs one more socket, to accept the newcomer before it evicts anyone.
    free = limits["tcp"] - web - bool(servers)
    udp_free = limits.get("udp", 0) - len(udp_servers)
    if "udp" not in limits:  # one pool for everything, listeners too
        udp_free = int(bool(udp_clients))
        free -= len(servers) + web + len(udp_servers) + udp_free
    if free < len(servers) + bool(clients) or udp_free < bool(udp_clients):
        plan.problems.add(
            "servers", "these servers and clients need more sockets than the port has"
        )
        return
    # The clients get one, the servers what they ask for if it is there, the clients the rest.
    wanted = [role.get("max_clients", 4) for _, role in servers]
    while sum(wanted) > free - bool(clients):
        wanted[wanted.index(max(wanted))] -= 1
    for (path, role), count in zip(servers, wanted):
        if count < role.get("max_clients", 4):
            role["max_clients"] = count
            plan.notes.append(
                f"{path} gets {count} clients at a time: the port has no more sockets"
            )
    for kind, sharing, size in (
        ("tcp", clients, free - sum(wanted)),
        ("udp", udp_clients, udp_free),
    ):
        if len(sharing) > size:
            plan.sockets[kind] = size
            plan.notes.append(f"{len(sharing)} {kind} clients take turns with {size} sockets")
