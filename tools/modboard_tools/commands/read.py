from typing import Annotated

import typer

from modboard.config.problems import printable

from ..configuration import checked
from ..devices.connection import connect, run
from ..devices.values import ALWAYS_SHOWN, Reading, read_point
from ..errors import Refused
from ..output import JsonFlag, columns_in_use, print_json, print_table
from . import device_options as options


def read(
    device: options.Device,
    places: options.Places = None,
    config: options.Config = None,
    unit: options.Unit = None,
    count: options.Count = None,
    type: options.Type = None,
    order: options.Order = None,
    scale: options.Scale = None,
    baud: options.Baud = None,
    parity: options.Parity = None,
    data_bits: options.DataBits = None,
    stop_bits: options.StopBits = None,
    ascii: options.Ascii = None,
    echo: options.Echo = False,
    timeout_ms: options.Timeout = 1000,
    retries: options.Retries = 0,
    bare: Annotated[bool, typer.Option("--bare", help="Print only values, one a line.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Read values from a device."""
    plan = checked(config) if config else None
    points = options.choose_points(places, plan, options.value_format(count, type, order, scale))
    endpoint, unit = options.choose_endpoint(
        device, plan, unit, ascii, baud, parity, data_bits, stop_bits, echo
    )

    async def read_all() -> list[Reading]:
        with connect(endpoint, timeout_ms, retries) as client:
            return [each for point in points for each in await read_point(client, unit, point)]

    readings = run(read_all(), endpoint)
    results = {"unit": unit, "values": [each.json for each in readings]}
    if bare and not as_json:
        for each in readings:
            print(printable(each.text))
    elif not as_json:
        print_table(*columns_in_use([each.record for each in readings], ALWAYS_SHOWN))
    if lost := [each for each in readings if each.lost]:
        share = f"{len(lost)} of {len(readings)} value(s)"
        raise Refused(f"{share} lost: the device answered {lost[0].error}", (), **results)
    if as_json:
        print_json({"ok": True, **results})
