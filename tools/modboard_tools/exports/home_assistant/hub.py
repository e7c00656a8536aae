"""How Home Assistant reaches the board, and how often."""

import re
from pathlib import Path
from typing import Any

from modboard.config.checker import Review

from ...errors import BadUsage, Failure

_USUAL_INTERVAL = 15  # Home Assistant's own, in seconds
_SHORTEST_QUIET_INTERVAL = 5  # below which it logs a warning
_NO_HOST = "PUT-THE-BOARDS-ADDRESS-HERE"


def choose_server(config: dict[str, Any]) -> dict[str, Any]:
    """One on the network if there is one, and of those one that takes writes."""
    if not config["servers"]:
        raise Failure("this configuration has no server for Home Assistant to talk to; add one")
    return min(
        config["servers"],
        key=lambda each: ("line" in each, bool(each.get("read_only")), each["transport"] == "udp"),
    )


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
        ending = " and .local after it" * _answers_mdns(plan)
        notes.append(
            "the configuration does not fix the board's host, and its default name comes from its"
            f" chip: pass --host with the name that `modboard find` shows{ending}, or give it a"
            " network.hostname or a static network.address"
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
    return network["hostname"] + ".local" * _answers_mdns(plan)


def _answers_mdns(plan: Review) -> bool:
    """MicroPython does on Wi-Fi and on a W5500. Elsewhere the router must know the name."""
    return plan.config.get("network", {}).get("type") == "wifi" or plan.board["port"] == "rp2"


def hub_name(config: dict[str, Any], path: Path, host: str | None, unit: int) -> str:
    """From whatever tells this board from others, the most lasting first."""
    network = config.get("network", {})
    if "hostname" in network:
        return network["hostname"]
    if default_name := re.match(r"modboard-[0-9a-f]{8}\b", (host or "").lower()):
        return default_name[0]
    path = path.resolve()
    place = network.get("address", "").partition("/")[0]
    if not place or (host and host != place):  # one file may serve several boards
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


def switch_timing(config: dict[str, Any], entry: dict[str, Any], interval: int) -> dict[str, Any]:
    """For a coil that moves by itself. Shown as on after its pulse, it would next be sent off."""
    name, interlocks = entry.get("name"), config.get("interlocks", ())
    pauses = [each.get("pause_ms", 0) for each in interlocks if name in each["coils"]]
    is_ruled = any(name in rule["set"] for rule in config.get("rules", ()))
    if not (pauses or is_ruled or entry.keys() & {"pulse_ms", "min_on_ms", "min_off_ms"}):
        return {}
    interval = min(interval, _SHORTEST_QUIET_INTERVAL)
    pulse_ms = entry.get("pulse_ms", 0)
    settled_ms = max(pauses, default=0) + (pulse_ms if pulse_ms < interval * 1000 else 0)
    # The check after a write takes the place of a poll, so it may come no later than one.
    verify = {"delay": min(settled_ms // 1000 + 1, interval)} if settled_ms else {}
    return {"verify": verify, "scan_interval": interval}
