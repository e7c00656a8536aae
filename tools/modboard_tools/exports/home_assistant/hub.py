"""How Home Assistant reaches the board, and how often."""

import re
from pathlib import Path
from typing import Any

from modboard.config.checker import Review

from ...errors import BadUsage, Failure

_USUAL_INTERVAL = 15  # Home Assistant's own, in seconds
_NO_HOST = "PUT-THE-BOARDS-ADDRESS-HERE"


def choose_server(config: dict[str, Any]) -> dict[str, Any]:
    """One on the network if there is one, and of those one that takes writes."""
    if not config["servers"]:
        raise Failure("this configuration has no server for Home Assistant to talk to; add one")
    return min(config["servers"], key=lambda each: ("line" in each, bool(each.get("read_only"))))


def connection(
    plan: Review, server: dict[str, Any], host: str | None, notes: list[str]
) -> dict[str, Any]:
    if "line" in server:
        if host is not None and not re.fullmatch(r"[!-~]{1,253}", host):
            raise BadUsage("--host is here a serial port, such as /dev/ttyUSB0")
        line = plan.config["serial"][server["line"]]
        return {
            "type": "serial",
            "port": host or "/dev/ttyUSB0",
            "method": server["transport"],
            "baudrate": line.get("baud", 19200),
            "bytesize": line.get("data_bits", 8),
            "parity": line.get("parity", "even")[0].upper(),
            "stopbits": line.get("stop_bits", 1),
        }
    if host is not None and not re.fullmatch(r"[A-Za-z0-9._-]{1,253}", host):
        raise BadUsage("--host is an address or a host name, without a port")
    host = host or _known_host(plan)
    if not host:
        notes.append(
            "the configuration does not fix the board's host: give it a network.hostname or a"
            " static network.address, or pass --host with the address that `modboard find` shows"
        )
    return {
        "type": server["transport"].replace("-", ""),
        "host": host or _NO_HOST,
        "port": server["port"],
    }


def _known_host(plan: Review) -> str | None:
    network = plan.config.get("network", {})
    if "address" in network and not network.get("dhcp"):  # with DHCP it is only the fall-back
        return network["address"].partition("/")[0]
    if "hostname" not in network:
        return None
    # MicroPython answers mDNS on Wi-Fi and on a W5500. Elsewhere the router must know the name.
    answers_mdns = network.get("type") == "wifi" or plan.board["port"] == "rp2"
    return network["hostname"] + ".local" * answers_mdns


def hub_name(config: dict[str, Any], path: Path, host: str | None, unit: int) -> str:
    """From whatever tells this board from others, the most lasting first."""
    network = config.get("network", {})
    if "hostname" in network:
        return network["hostname"]
    path = path.resolve()
    place = network.get("address", "").partition("/")[0]
    if not place:
        file = path.parent.name if path.stem == "config" else path.stem
        place = f"{host or file} {unit}"
    return "_".join(["modboard", *re.findall(r"[^\W_]+", place.lower())])


def scan_interval(config: dict[str, Any], server: dict[str, Any], notes: list[str]) -> int:
    """Whole seconds, so few that one poll may go missing before the board gives up."""
    failsafe = config.get("failsafe", {})
    timeout_ms = failsafe.get("timeout_ms", 0)
    if timeout_ms and failsafe.get("heard") == "writes":
        notes.append(
            '"heard": "writes" cannot work here: Home Assistant writes only when a switch is'
            f" changed, so outputs go safe {timeout_ms / 1000:g} s later; set failsafe.heard"
            ' to "any"'
        )
    if 0 < timeout_ms < 2000:
        notes.append(
            "Home Assistant polls once a second at most, and waits that long after each reply,"
            f" so a failsafe.timeout_ms of {timeout_ms} will trip; make it 3000 or more"
        )
    limits_ms = [each for each in (timeout_ms, server.get("idle_timeout_ms", 0)) if each]
    return max(1, min([_USUAL_INTERVAL, *((each - 1) // 2000 for each in limits_ms)]))
