import contextlib
import itertools
from typing import Annotated

import typer

from ..configuration import checked
from ..devices.connection import Endpoint, connect, run
from ..devices.points import Point
from ..devices.serial_line import SerialLine
from ..devices.trace import overhear
from ..devices.watching import watch
from ..errors import BadUsage
from ..monitor_views import ValuesView, show_heard
from ..output import JsonFlag, errors
from . import device_options as options


def monitor(
    device: options.Device,
    places: options.Places = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Only listen, and decode a serial bus's frames.")
    ] = False,
    interval_ms: Annotated[
        int, typer.Option(min=0, max=86_400_000, help="From one round of reads to the next.")
    ] = 1000,
    limit: Annotated[
        int | None, typer.Option(min=1, max=10**9, help="End after so many rounds, or frames.")
    ] = None,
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
    as_json: JsonFlag = False,
) -> None:
    """Watch a device's values, or a serial bus's frames, until Ctrl-C."""
    plan = checked(config) if config else None
    if trace and (places or unit is not None):
        raise BadUsage("--trace shows the whole bus; leave out the places and --unit")
    endpoint, unit = options.choose_endpoint(
        device, plan, unit, ascii, baud, parity, data_bits, stop_bits, echo
    )
    if trace and not endpoint.is_serial:
        raise BadUsage("--trace listens to a serial port, or to socket://HOST:PORT")

    async def watch_values(points: list[Point]) -> None:
        rounds = itertools.count(1)
        with (
            connect(endpoint, timeout_ms, retries) as client,
            contextlib.closing(ValuesView(as_json)) as view,
        ):
            async for results in watch(client, unit, points, interval_ms):
                view.show(results)
                if next(rounds) == limit:
                    break
        for reading in results:  # the last round decides the exit code
            if reading.error:
                raise reading.error

    with contextlib.suppress(KeyboardInterrupt):
        if trace:
            run(_watch_bus(endpoint, limit, as_json), endpoint)
        else:
            format = options.value_format(count, type, order, scale)
            run(watch_values(options.choose_points(places, plan, format)), endpoint)


async def _watch_bus(endpoint: Endpoint, limit: int | None, as_json: bool) -> None:
    frames = itertools.count(1)
    with contextlib.closing(SerialLine(endpoint.device, endpoint.line)) as line:
        errors.print(f"Listening on {endpoint.device} at {endpoint.line}", style="dim")
        async for heard in overhear(line, endpoint.transport == "ascii"):
            show_heard(heard, as_json)
            if not isinstance(heard, int) and next(frames) == limit:
                break
