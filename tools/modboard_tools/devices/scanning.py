"""Finding the units that answer, and who they are. It only ever reads."""

import contextlib
import re
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field

import modbus
from modbus.client.client import Client

from ..errors import BadUsage, NoAnswer
from ..progress import Progress
from .connection import Endpoint, connect

_GATEWAY_FOUND_NOBODY = (10, 11)
_OBJECTS = (
    *("vendor", "product_code", "revision", "vendor_url", "product_name", "model_name"),
    "application_name",
)
_RANGE = re.compile(r"([0-9]{1,3})(?:-([0-9]{1,3}))?")


@dataclass
class Findings:
    units: dict[int, dict[str, str]] = field(default_factory=dict)  # and each one's identity
    garbled: list[int] = field(default_factory=list)


def parse_units(text: str, lowest: int) -> list[int]:
    units: set[int] = set()
    for part in text.split(","):
        match = _RANGE.fullmatch(part.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, -1)
        if not lowest <= first <= last <= 255:
            raise BadUsage(f"--units takes units from {lowest} to 255, such as 1-10,17")
        units.update(range(first, last + 1))
    return sorted(units)


async def scan_units(
    endpoint: Endpoint, units: Iterable[int], timeout_ms: int, progress: Progress
) -> Findings:
    findings = Findings()
    # No rest after a silence: the next request is for another unit, so a late reply cannot fool it.
    with connect(endpoint, timeout_ms, quiet_ms=0) as client:
        for unit in units:
            try:
                if await _answers(client, unit):
                    progress.say(f"unit {unit} answers")
                    findings.units[unit] = await _identify(client, unit)
            except modbus.ConnectionLost:  # how some servers refuse a unit
                _require_listener(endpoint)
            except modbus.ModbusError:
                findings.garbled.append(unit)
            progress.advance()
    return findings


async def _answers(client: Client, unit: int) -> bool:
    try:
        await client.read_holding_registers(unit, 0)
    except modbus.ModbusException as error:
        return error.code not in _GATEWAY_FOUND_NOBODY
    except modbus.ReplyTimeout:
        return False
    return True


async def _identify(client: Client, unit: int) -> dict[str, str]:
    for category in ("regular", "basic"):
        with contextlib.suppress(modbus.ModbusError):
            objects = await client.read_identification(unit, category)
            if 0 not in objects and category == "regular":  # some leave the basic ones out
                with contextlib.suppress(modbus.ModbusError):
                    objects |= await client.read_identification(unit, "basic")
            texts = {name: objects.get(index) for index, name in enumerate(_OBJECTS)}
            if any(texts.values()):
                return {name: text.decode(errors="replace") for name, text in texts.items() if text}
    with contextlib.suppress(modbus.ModbusError):
        return {"server_id": (await client.report_server_id(unit)).hex(" ")}
    return {}


def _require_listener(endpoint: Endpoint) -> None:
    if endpoint.transport != "udp":
        with contextlib.suppress(OSError):
            socket.create_connection((endpoint.host, endpoint.port), 3).close()
            return
    raise NoAnswer(f"cannot reach {endpoint.device}; check the host and the port")
