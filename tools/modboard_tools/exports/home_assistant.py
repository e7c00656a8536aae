"""The map as YAML for Home Assistant's Modbus integration."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from modboard.config import Review
from modboard.config.roles import SERIAL_TRANSPORTS

from ..configuration import Row, rows
from ..errors import Failure

_SWAPS = {"CDAB": "word", "BADC": "byte", "DCBA": "word_byte"}
_INPUT_TYPES = {
    "coils": "coil",
    "discrete_inputs": "discrete_input",
    "holding_registers": "holding",
    "input_registers": "input",
}


def as_yaml(plan: Review) -> str:
    config = plan.config
    if not config["servers"]:
        raise Failure("this configuration has no server for Home Assistant to talk to; add one")
    server = min(config["servers"], key=lambda each: each["transport"] in SERIAL_TRANSPORTS)
    unit = (server.get("units") or [config["unit"]])[0]
    hub = {"name": "modboard", **_connection(config, server)}
    for row in rows(plan):
        writable = row.access != "read" and not server.get("read_only")
        for platform, entity in _entities(row, writable):
            hub.setdefault(platform, []).append({**entity, "slave": unit})
    to_check = "host" if "host" in hub else "port"
    lines = [f"# Check `{to_check}`, then add this to configuration.yaml.", "modbus:"]
    return "\n".join([*lines, *_item(hub, "  ")]) + "\n"


def _connection(config: dict[str, Any], server: dict[str, Any]) -> dict[str, Any]:
    if server["transport"] in SERIAL_TRANSPORTS:
        line = config["serial"][server["line"]]
        return {
            "type": "serial",
            "port": "/dev/ttyUSB0",
            "method": server["transport"],
            "baudrate": line.get("baud", 19200),
            "bytesize": line.get("data_bits", 8),
            "parity": line.get("parity", "even")[0].upper(),
            "stopbits": line.get("stop_bits", 1),
        }
    network = config.get("network", {})
    return {
        "type": server["transport"].replace("-", ""),
        "host": network.get("address", "").split("/")[0] or network.get("hostname", "modboard"),
        "port": server["port"],
    }


def _entities(row: Row, writable: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """One for each value that has a name, or is tied to something. Bare ranges make none."""
    if "status" in row.entry or not (row.name or (row.source and "mirror" not in row.entry)):
        return
    count = 1 if row.type == "string" else row.entry.get("count", 1)
    name = row.name or f"{row.table}_{row.address}"
    for index in range(count):
        entity = {
            "name": f"{name}_{index}" if count > 1 else name,
            "address": row.address + index * row.size // count,
        }
        if row.table == "coils" and writable:
            # Without `verify`, a switch would not show that the fail-safe has turned it off.
            yield "switches", {**entity, "write_type": "coil", "verify": {}}
        elif row.type == "bool":
            yield "binary_sensors", {**entity, "input_type": _INPUT_TYPES[row.table]}
        else:
            yield "sensors", {**entity, "input_type": _INPUT_TYPES[row.table], **_format(row)}


def _format(row: Row) -> dict[str, Any]:
    keys: dict[str, Any] = {"data_type": row.type}
    order = row.entry.get("order", "ABCD")
    if row.type[-2:] not in ("32", "64"):  # only bytes can swap
        order = "BADC" if order in ("BADC", "DCBA") else "ABCD"
    if order in _SWAPS:
        keys["swap"] = _SWAPS[order]
    if row.type == "string":
        keys["count"] = row.size
    if (scale := row.entry.get("scale", 1)) != 1:
        keys["scale"] = scale
        if not row.type.startswith("float"):
            keys["precision"] = min(len(_scalar(scale).partition(".")[2]), 6)
    return keys


def _item(keys: dict[str, Any], indent: str) -> Iterator[str]:
    for index, (key, value) in enumerate(keys.items()):
        start = f"{indent}{' ' if index else '-'} {key}:"
        if isinstance(value, list):
            yield start
            for entity in value:
                yield from _item(entity, indent + "    ")
        else:
            yield f"{start} {_scalar(value)}"


def _scalar(value: object) -> str:
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # YAML 1.1 reads 1e-05 as text
    if not isinstance(value, str):
        return str(value)
    # Always quoted, so that no name is read as a tag such as !secret, or as true or null.
    safe = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return f'"{"".join(safe)}"'
