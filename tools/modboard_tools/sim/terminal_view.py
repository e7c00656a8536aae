"""The simulator for a person: how to reach it, then lamps and switches."""

import contextlib
import os
import threading
from typing import Any

from rich.console import RenderableType
from rich.live import Live
from rich.text import Text

from modboard.config.problems import printable

from ..configuration import Row, rows
from ..output import console, table
from .simulator import Simulator
from .stage import DEMONSTRATION_PASSWORD
from .standard_input import chunks
from .switches import flip, input_rows, level_of, pin_rows

_SWITCH_KEYS = "123456789"


class TerminalView:
    """Live on a terminal. In a pipe, a line for each change."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._rows: list[tuple[Row, Any]] = []
        self._inputs: list[tuple[Row, Any]] = []
        self._live: Live | None = None
        self._cleanup = contextlib.ExitStack()

    def ready(self) -> None:
        self._rows, self._inputs = pin_rows(self._simulator), input_rows(self._simulator)
        if self._live:
            return
        for line in instructions(self._simulator):
            console.print(line)
        self._live = Live(console=console, get_renderable=self._render, refresh_per_second=15)
        if console.is_terminal:
            self._cleanup.enter_context(self._live)
        else:
            console.print(self._render())
        self._take_single_keys()
        threading.Thread(target=self._read_keys, daemon=True).start()

    def pin(self, name: int | str, value: int) -> None:
        shown = [self._simulator.plan.pins[pin].name for _, pin in self._rows]
        if not console.is_terminal and name in shown:
            console.print(f"pin {name} = {value}")

    def console(self, text: str) -> None:
        console.print(printable(text), style="dim")

    def close(self) -> None:
        self._cleanup.close()

    def _render(self) -> RenderableType:
        keyed = zip(_SWITCH_KEYS, self._inputs, strict=False)
        keys = {(row.table, row.address): key for key, (row, _) in keyed}
        view = table(("table", "address", "name", "pin", "state", "key"), ())
        for row, pin in self._rows:
            level = level_of(self._simulator, row, pin)
            if "ds18b20" in row.entry:
                state = Text("removed", style="dim") if level is None else Text(f"{level:g} °C")
            elif "adc" in row.entry or "pwm" in row.entry:
                state = Text(f"{level / 655.35:.0f}%")
            elif level ^ row.entry.get("invert", False):
                state = Text("● on", style="bold green")
            else:
                state = Text("○ off", style="dim")
            name = str(self._simulator.plan.pins[pin].name)
            key = keys.get((row.table, row.address))
            view.add_row(row.table, str(row.address), printable(row.name), name, state, key)
        return view

    def _take_single_keys(self) -> None:
        with contextlib.suppress(ImportError):  # on Windows, a key is followed by Enter
            import termios
            import tty

            if os.isatty(0):
                self._cleanup.callback(termios.tcsetattr, 0, termios.TCSANOW, termios.tcgetattr(0))
                tty.setcbreak(0)

    def _read_keys(self) -> None:
        for data in chunks():
            for character in data.decode(errors="ignore"):
                for key, (row, pin) in zip(_SWITCH_KEYS, self._inputs, strict=False):
                    if key == character:
                        flip(self._simulator, row, pin)


def instructions(simulator: Simulator) -> list[str]:
    config, host = simulator.plan.config, simulator.options.listen
    if simulator.runtime == "micropython":
        lines = ["The firmware is running on MicroPython."]
    else:
        lines = ["The firmware is running on CPython, not MicroPython: timing and memory differ."]
    lines += [f"  line {name}: {end.address}" for name, end in simulator.lines.items()]
    examples = []
    for server in config.get("servers", ()):
        unit = server.get("units", [config["unit"]])[0]
        if "port" in server:
            port = simulator.ports[server["port"]]
            lines.append(f"  {server['transport']} server: {host} port {port}")
            if server["transport"] == "tcp":
                examples.append((f"mbpoll -a {unit} -0 -1 -p {port}", host, server))
        elif server["transport"] == "rtu":
            address = simulator.lines[server["line"]].address
            if address.startswith("/"):  # a pseudo-terminal takes any speed, but no parity
                examples.append((f"mbpoll -a {unit} -0 -1 -m rtu -P none", address, server))
    if "web" in config:
        own = f"http://{host}:{simulator.ports[config['web']['port']]}/"
        lines += [f"  web page: {own}", f"  web page, with switches to click: {simulator.page}"]
        if config["web"].get("password", "").startswith(DEMONSTRATION_PASSWORD):
            lines.append(f"  its password: {config['web']['password']}")
    first = {(row.table, row.access): row.address for row in reversed(list(rows(simulator.plan)))}
    coil, switch = first.get(("coils", "read/write")), first.get(("discrete_inputs", "read"))
    commands = []
    for command, target, server in examples:
        if coil is not None and not server.get("read_only"):
            commands.append(f"  {command} -t 0 -r {coil} {target} 1    # switch a coil on")
        if switch is not None:
            commands.append(f"  {command} -t 1 -r {switch} {target}      # read an input")
    if commands:
        lines += ["From another terminal:", *commands]
    return [*lines, "Number keys flip the switches. Ctrl-C stops.", ""]
