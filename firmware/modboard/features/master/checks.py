"""The keys and checks for clients, poll tables and routes."""

from modbus.client.requests import CANNOT_READ
from modbus.master.job import Place
from modbus.master.kinds import make_command

from ...config import roles
from ...config.problems import quoted, suggestion
from ...config.roles import IP_TRANSPORTS, SERIAL_TRANSPORTS, STREAM_TRANSPORTS
from .doubts import doubt_halves, doubt_routes
from .timing import check_timing

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema

_BUS_TRANSPORTS = SERIAL_TRANSPORTS + ("rtu-over-tcp",)
_ONLY_FOR = {
    "line": SERIAL_TRANSPORTS,
    "silence_ms": SERIAL_TRANSPORTS,
    "quiet_ms": SERIAL_TRANSPORTS,
    "turnaround_ms": _BUS_TRANSPORTS,
    "host": IP_TRANSPORTS,
    "port": IP_TRANSPORTS,
    "idle_timeout_ms": STREAM_TRANSPORTS,
    "connect_timeout_ms": STREAM_TRANSPORTS,
    "connect_delay_ms": STREAM_TRANSPORTS,
}


def declare(keys: "Schema") -> None:
    timeout, pause = keys.Integer(1, 60000), keys.Integer(0, 60000)
    period = keys.Integer(0, 86_400_000)
    local = {"local": keys.TABLE, "local_address": keys.ADDRESS}
    copy = dict(local, address=keys.ADDRESS, count=keys.COUNT)
    copy_needs = ("address", "local", "local_address")
    shared = {
        "on_lost": keys.Either(
            '"hold", "clear", "refuse" or a value',
            keys.Choice("hold", "clear", "refuse"),
            keys.ADDRESS,
        ),
        "health": keys.Object(local, "local", "local_address"),
        "name": keys.NAME,
        "enabled": keys.Boolean(),
    }
    client = {
        "transport": roles.TRANSPORT,
        "line": keys.NAME,
        "host": keys.Text(253),
        "port": roles.PORT,
        "timeout_ms": timeout,
        "retries": keys.Integer(0, 10),
        "queue_size": keys.Integer(1, 64),
        "quiet_ms": pause,
        "turnaround_ms": pause,
        "silence_ms": roles.SILENCE,
        "connect_timeout_ms": timeout,
        "idle_timeout_ms": keys.Integer(0, 3_000_000),
        "connect_delay_ms": pause,
        "request_delay_ms": pause,
        "ignore_unit": keys.Boolean(),
    }
    command = {
        "read": keys.TABLE,
        "write": keys.Choice("coils", "holding_registers"),
        "function": keys.Integer(1, 23),
        "with_write": keys.Object(copy, *copy_needs),
        "trigger": keys.Choice("cyclic", "change", "nonzero", "request"),
        "request_coil": keys.ADDRESS,
        "period_ms": period,
    }
    poll = {
        "client": keys.NAME,
        "unit": keys.Integer(0, 255),
        "commands": keys.List(keys.Object(dict(copy, **dict(command, **shared)), *copy_needs), 256),
        "cycle_ms": period,
        "command_delay_ms": pause,
        "scan_delay_ms": keys.Integer(0, 600_000),
        "max_registers": keys.Integer(1, 125),
        "max_bits": keys.Integer(1, 2000),
        "max_gap": keys.Integer(0, 2000),
        "lost_after": keys.Integer(1, 100),
        "retry_ms": keys.Integer(1, 600_000),
    }
    units = keys.Either('a unit or a range like "2-247"', keys.Integer(0, 254), keys.NAME)
    route = {
        "units": keys.List(units, 255),
        "client": keys.NAME,
        "to_unit": keys.Integer(0, 255),
        "acknowledge_broadcast": keys.Boolean(),
    }
    keys.top("clients", keys.Named(keys.Object(client, "transport"), 32))
    keys.top("polls", keys.List(keys.Object(dict(poll, **shared), "client"), 64))
    keys.top("routes", keys.List(keys.Object(route, "units", "client"), 64))


def ram(review: "Review") -> int:
    """A table's share includes the frames of a request that waits for its turn."""
    config, total, writes = review.config, 0, False
    for client in config.get("clients", {}).values():
        total += 1500 if "line" in client else 1900
    for poll in config.get("polls", ()):
        total += 1000 + 48 * ("health" in poll)
        for command in poll.get("commands", ()):
            total += 80 + 16 * max(len(command) - 5, 0)
            total += 48 * sum([key in command for key in ("health", "request_coil", "with_write")])
            if command.get("trigger") in ("change", "nonzero"):  # it keeps what it last saw
                total += 64 + review.tables[command["local"]].byte_count(command.get("count", 1))
            writes = writes or "write" in command or "with_write" in command
    total += 4700 * writes  # their code, which the library loads on demand
    for route in config.get("routes", ()):
        total += 100 + 10 * len(route["units"])
    if config.get("routes") and any("line" in server for server in config["servers"]):
        total += 1200  # the code that relays from a line
    return total


def check(review: "Review") -> "Iterator[None]":
    config = review.config
    for path, client in roles.clients(config):
        roles.check_transport(review, path, client, _ONLY_FOR)
    for path, server in roles.servers(config) if config.get("routes") else ():
        if "line" in server and "routes" not in server:
            review.warn(
                f"{path} answers for the routed units on its line too: if other slaves"
                ' share that line, give it "routes": false'
            )
    routed: dict[int, str] = {}
    for index, route in enumerate(config.get("routes", ())):
        if route and _has_client(review, f"routes[{index}]", route):
            _check_route(review, f"routes[{index}]", route, routed)
        yield


def check_with_map(review: "Review") -> "Iterator[None]":
    """The library's own checks say what is wrong with a command."""
    for number, poll in enumerate(review.config.get("polls", ())):
        path = f"polls[{number}]"
        if not poll or not _has_client(review, path, poll):
            continue
        if "health" in poll:
            try:
                Place(review.tables, 3, **poll["health"])
            except ValueError as error:
                review.problems.add(path + ".health", str(error), poll["health"]["local_address"])
        if "commands" not in poll and "requests" not in poll and not review.problems:
            review.problems.add(path + ".commands", "is missing, and no entry has it as its source")
        for index, command in enumerate(poll.get("commands", ())):
            if command and not review.problems.under(f"{path}.commands[{index}]"):
                _check_command(review, f"{path}.commands[{index}]", poll, command)
            yield
    if not review.problems:
        doubt_routes(review)
        yield from doubt_halves(review)
        yield from check_timing(review)


def _check_command(review: "Review", path: str, poll: "Any", command: "Any") -> None:
    on_a_bus = review.config["clients"][poll["client"]]["transport"] in _BUS_TRANSPORTS
    try:
        make_command(review.tables, poll.get("max_registers", 125), **command)
        if "read" in command and poll.get("unit") == 0 and on_a_bus:
            raise ValueError(CANNOT_READ)
    except ValueError as error:
        address = command["local_address"]
        review.problems.add(path, str(error), address if f" {address} to " in str(error) else None)


def _has_client(review: "Review", path: str, user: "dict[str, Any]") -> bool:
    clients, name = review.config.get("clients", {}), user["client"]
    if name not in clients and not review.problems.under("clients." + name):
        cause = f"there is no client {quoted(name)}{suggestion(name, clients)}"
        review.problems.add(path + ".client", cause)
    return name in clients


def _check_route(review: "Review", path: str, route: "Any", routed: "dict[int, str]") -> None:
    units: list[int] = []
    for index, item in enumerate(route["units"]):
        if len(units) > 255:
            break  # one is there twice, which is said below
        if isinstance(item, int):
            units.append(item)
        elif item is not None:
            ends = [end.strip() for end in item.split("-")]
            digits = len(ends) == 2 and all(end and not end.strip("0123456789") for end in ends)
            if digits and int(ends[0]) <= int(ends[1]) <= 254:
                units += range(int(ends[0]), int(ends[1]) + 1)
            else:
                cause = f'must be a unit from 0 to 254 or a range like "2-247", not {quoted(item)}'
                review.problems.add(f"{path}.units[{index}]", cause)
    if not route["units"]:
        review.problems.add(path + ".units", "is empty")
    route["units"] = units
    for unit in units:
        if unit in routed:
            review.problems.add(
                path + ".units", f"unit {unit} is routed twice: {routed[unit]} has it"
            )
            return
        routed[unit] = path
    if units and "to_unit" in route and route["to_unit"] + max(units) - min(units) > 255:
        review.problems.add(path + ".to_unit", "would number the last unit past 255")
