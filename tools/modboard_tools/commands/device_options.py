"""The flags that read, write, scan and monitor share."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from modboard.config.checker import Review
from modboard.config.problems import Problems
from modboard.config.roles import SERIAL_TRANSPORTS
from modboard.features.serial.checks import LINE
from modbus.model.codec import ORDERS, TYPES

from ..devices.connection import Endpoint, parse_endpoint
from ..devices.points import Point, find_point, is_place, named_points
from ..devices.serial_line import LineSettings
from ..errors import BadUsage

MOST_VALUES = 65536
PLACES = "holding:0, input:0, coil:0, discrete:0, ref:40001, or a name from --config."


def serial_option(*names: str, help: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Serial line", **limits)


def _value_option(*names: str, help: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Values", **limits)


def _not_a_place(device: str) -> str:
    if is_place(device):
        raise BadUsage(f"name the device before {device}: a serial port, or tcp://HOST")
    return device


Device = Annotated[
    str,
    typer.Argument(
        help="A serial port or pyserial URL; or tcp://, udp:// or rtu-over-tcp://HOST:PORT.",
        callback=_not_a_place,
    ),
]
Places = Annotated[list[str] | None, typer.Argument(help=f"{PLACES} Default: every name.")]
Config = Annotated[
    Path | None, typer.Option(help="The device's configuration: names, unit and line settings.")
]
Unit = Annotated[int | None, typer.Option(min=0, max=255, help="Default: 1.")]
Timeout = Annotated[int, typer.Option(min=1, max=60_000, help="How long to wait for a reply.")]
Retries = Annotated[int, typer.Option(min=0, max=10, help="Further tries after no reply.")]

Baud = Annotated[int | None, serial_option(min=300, max=1_000_000, help="Default: 19200.")]
Parity = Annotated[str | None, serial_option(help="none, even or odd. Default: even.")]
DataBits = Annotated[int | None, serial_option(min=7, max=8, help="Default: 8.")]
StopBits = Annotated[int | None, serial_option(min=1, max=2, help="Default: 1.")]
Ascii = Annotated[bool | None, serial_option("--ascii/--rtu", help="Default: RTU.")]
Echo = Annotated[bool, serial_option("--echo", help="The adapter hears what it sends.")]

Count = Annotated[
    int | None, _value_option(min=1, max=MOST_VALUES, help="Values; for a string, registers.")
]
Type = Annotated[str | None, _value_option("--type", help=f"{', '.join(TYPES)}. Default: uint16.")]
Order = Annotated[str | None, _value_option(help=f"{', '.join(ORDERS)}. Default: ABCD.")]
Scale = Annotated[
    float | None,
    _value_option(min=1e-12, max=10**12, help="A value is the stored number times this."),
]


def line_setting(key: str, text: str) -> Any:
    """Read as the same key of a configuration would be."""
    problems = Problems()
    value = LINE[key].clean(text, f"--{key}", problems)
    if problems:
        raise BadUsage(problems.messages[0])
    return value


def choose_endpoint(
    device: str,
    plan: Review | None,
    unit: int | None,
    ascii: bool | None,
    baud: int | None,
    parity: str | None,
    data_bits: int | None,
    stop_bits: int | None,
    echo: bool = False,
) -> tuple[Endpoint, int]:
    """The endpoint and the unit: from the flags, or else from the configuration's server."""
    endpoint = parse_endpoint(device, bool(ascii), LineSettings())
    config = plan.config if plan else {}
    kinds = SERIAL_TRANSPORTS if endpoint.is_serial and ascii is None else (endpoint.transport,)
    server: Any = next((one for one in config.get("servers", ()) if one["transport"] in kinds), {})
    if unit is None:
        unit = (server.get("units") or [config.get("unit", 1)])[0]
    line = config["serial"][server["line"]] if "line" in server else {}
    settings = {each.name: line[each.name] for each in fields(LineSettings) if each.name in line}
    given = {"baud": baud, "data_bits": data_bits, "stop_bits": stop_bits, "echo": echo}
    given["parity"] = None if parity is None else line_setting("parity", parity)
    settings |= {key: value for key, value in given.items() if value is not None}
    ascii = ascii or server.get("transport") == "ascii"
    return parse_endpoint(device, ascii, LineSettings(**settings)), unit


def value_format(
    count: int | None, type: str | None, order: str | None, scale: float | None
) -> dict[str, Any]:
    return {
        "count": count,
        "type": type and type.lower(),
        "order": order and order.upper(),
        "scale": scale,
    }


def choose_points(
    places: list[str] | None, plan: Review | None, format: dict[str, Any]
) -> list[Point]:
    if places:
        return [find_point(text, plan, **format) for text in places]
    points = named_points(plan) if plan else []
    if not points or any(value is not None for value in format.values()):
        raise BadUsage(f"say what to read: {PLACES[:-1]}")
    return points
