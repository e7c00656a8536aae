"""The keys of the network, and the addresses, ports and sockets of all that uses it."""

from modbus.server.access import parse_network

from ...config import roles
from ...config.problems import quoted

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema

_HOST_NAME_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-"
_OWN_PORTS = {"web": 80, "update": 8502}  # of what listens beside the servers
_DISCOVERY_PORT = 8502


def declare(keys: "Schema") -> None:
    network = {
        "type": keys.Choice("wifi", "ethernet"),
        "ssid": keys.Text(32),
        "password": keys.Text(64, secret=True),
        "country": keys.Text(2),
        "hostname": keys.Text(32),
        "discovery": keys.Either(
            "true, false or a list of addresses", roles.NETWORKS, keys.Boolean()
        ),
        "mac": keys.Text(17),
        "dhcp": keys.Boolean(),
        "dhcp_timeout_ms": keys.Integer(1000, 600_000),
        "address": roles.IP_ADDRESS,
        "gateway": roles.IP_ADDRESS,
        "dns": roles.IP_ADDRESS,
    }
    keys.top("network", keys.Object(network))


def check(review: "Review") -> "Iterator[None]":
    config = review.config
    everyone = roles.servers(config) + roles.clients(config)
    users = [(path, role) for path, role in everyone if role["transport"] in roles.IP_TRANSPORTS]
    users += [(key, config[key]) for key in ("web", "update") if key in config]
    if not review.board.get("networks"):
        for path in [path for path, _ in users] or ["network"]:
            review.problems.add(
                path, f"needs a network, and the board {review.board['name']} has none"
            )
        return
    _check_interface(review, config.setdefault("network", {}))
    if isinstance(config["network"].get("discovery"), list):
        for index, text in enumerate(config["network"]["discovery"]):
            _check_address(review, f"network.discovery[{index}]", text)
            yield
    ports: dict[tuple[bool, int], str] = {}
    for path, role in users:
        yield
        for key in ("allow", "deny", "writers"):
            if isinstance(role.get(key), list):
                for index, text in enumerate(role[key]):
                    _check_address(review, f"{path}.{key}[{index}]", text)
                    yield
        if path.startswith("clients"):
            _check_host(review, path + ".host", role.get("host"))
            continue
        port = role.setdefault("port", _OWN_PORTS.get(path, 502))
        other = ports.setdefault((role.get("transport") == "udp", port), path)
        if other != path and not review.problems.under(path):
            review.problems.add(path + ".port", f"port {port} is used twice: {other} has it")
    if "ssid" in config["network"] and not users:
        review.warn(
            'network: nothing uses it, and nothing listens on port 502; add {"transport": "tcp"}'
            ' to "servers"'
        )
    if "sockets" in review.board:
        _share_sockets(review, users)
    if (True, _DISCOVERY_PORT) in ports:
        config["network"]["spare_sockets"] = 0
    if config["network"].get("spare_sockets") == 0 and config["network"].get("discovery", True):
        review.notes.append("`modboard find` will not list this board: no socket is left for it")


def _check_address(review: "Review", path: str, text: "str | None") -> None:
    try:
        if text is not None:
            parse_network(text)
    except ValueError as error:
        review.problems.add(path, str(error))


def _check_host(review: "Review", path: str, host: "str | None") -> None:
    if host is None:
        if not review.problems.under(path):
            review.problems.add(path, "is missing")
    elif not host or host.lower().strip(_HOST_NAME_LETTERS + "._"):
        review.problems.add(path, f"{quoted(host)} is no address or host name; port is its own key")
    elif not host.strip("0123456789."):
        _check_address(review, path, host)


def _check_interface(review: "Review", network: "dict[str, Any]") -> None:
    problems, available = review.problems, review.board["networks"]
    if "type" not in network:
        if "ssid" in network or ("password" in network and "wifi" in available):
            network["type"] = "wifi"
        elif "ethernet" in available:
            network["type"] = "ethernet"
        elif set(network) - {"discovery"}:
            network["type"] = "wifi"
        else:
            review.notes.append(
                "network.ssid is not set, so the board will not join a network itself"
            )
            return
    if network["type"] not in available:
        problems.add("network.type", f"the board {review.board['name']} has no {network['type']}")
    if network["type"] == "wifi" and not network.get("ssid") and not problems.under("network.ssid"):
        problems.add("network.ssid", "is missing")
    for key in ("ssid", "password", "country") if network["type"] != "wifi" else ():
        if key in network:
            problems.add("network." + key, "is for Wi-Fi only")
    if not network.setdefault("dhcp", "address" not in network) and "address" not in network:
        problems.add("network.address", "is needed when dhcp is false")
    for key in ("address", "gateway", "dns"):
        if key in network:
            _check_address(review, "network." + key, network[key])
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


def _share_sockets(review: "Review", users: "list[tuple[str, dict[str, Any]]]") -> None:
    """Fit the servers' connections and the clients' sockets into the few that the port has."""
    limits = review.board["sockets"]
    kinds: dict[tuple[str, bool], list[tuple[str, dict[str, Any]]]] = {}
    for path, role in users:
        kinds.setdefault((path[:3], role.get("transport") == "udp"), []).append((path, role))
    servers, clients = kinds.get(("ser", False), []), kinds.get(("cli", False), [])
    udp_servers, udp_clients = kinds.get(("ser", True), []), kinds.get(("cli", True), [])
    others = len([key for key in _OWN_PORTS if key in review.config])
    # A full server needs one more socket, to accept the newcomer before it evicts anyone.
    free = limits["tcp"] - others - bool(servers)
    udp_free = limits.get("udp", 0) - len(udp_servers)
    if "udp" not in limits:  # one pool for everything, listeners too
        udp_free = int(bool(udp_clients))
        free -= len(servers) + others + len(udp_servers) + udp_free
    if free < len(servers) + bool(clients) or udp_free < bool(udp_clients):
        review.problems.add(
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
            review.notes.append(
                f"{path} gets {count} clients at a time: the port has no more sockets"
            )
    for kind, sharing, size in (
        ("tcp", clients, free - sum(wanted)),
        ("udp", udp_clients, udp_free),
    ):
        if len(sharing) > size:
            review.config["network"].setdefault("client_sockets", {})[kind] = size
            review.notes.append(f"{len(sharing)} {kind} clients take turns with {size} sockets")
    # Discovery gets only what is left over. Looking up a name takes a socket too.
    spare = udp_free - len(udp_clients)
    if "udp" not in limits:
        spare = free - sum(wanted) - len(clients)
    spare -= any(role.get("host", "").strip("0123456789.") for _, role in clients + udp_clients)
    if spare < 2:
        review.config["network"]["spare_sockets"] = max(spare, 0)


def ram(review: "Review") -> int:
    """With the driver's own, and its sockets."""
    return 2000
