import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..bundle import find_app
from ..errors import BadUsage
from ..output import JsonFlag
from ..sim.json_view import JsonView
from ..sim.runtime import Runtime
from ..sim.simulator import Options, Simulator
from ..sim.terminal_view import TerminalView
from .build import AppOption


def sim(
    config: Annotated[
        Path | None, typer.Argument(help="Default: the one in --flash, or else a demonstration.")
    ] = None,
    flash: Annotated[
        Path | None, typer.Option(help="The board's file system. It outlives the run.")
    ] = None,
    app: AppOption = None,
    listen: Annotated[str, typer.Option(help="The address that servers listen on.")] = "127.0.0.1",
    line: Annotated[
        list[str] | None,
        typer.Option(
            help="NAME=DEVICE attaches a line to a serial port; NAME=tcp[:PORT] to a socket."
        ),
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(
            help="NAME=LEVEL drives an input from the start. A DS18B20 takes degrees or null,"
            " and NAME:ID picks one of several."
        ),
    ] = None,
    runtime: Annotated[Runtime, typer.Option(help="The interpreter.")] = Runtime.AUTO,
    heap_kb: Annotated[
        int | None, typer.Option(min=32, max=65536, help="Limit MicroPython's heap.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the firmware on this PC, with simulated pins."""
    options = Options(
        config=config,
        flash=flash,
        app=find_app(config, app) if config else app,
        listen=listen,
        lines=_pairs("--line", line),
        pins=_pairs("--pin", pin),
        runtime=runtime,
        heap_kb=heap_kb,
    )
    simulator = Simulator(options)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: simulator.stop())
    view = JsonView(simulator) if as_json else TerminalView(simulator)
    try:
        simulator.run(view)
    finally:
        view.close()
        sys.stdout.flush()


def _pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise BadUsage(f"{flag} takes NAME=VALUE, not {item}")
    return dict(item.split("=", 1) for item in items or ())
