"""The simulator for a program: one JSON object a line, out and in."""

import contextlib
import json
import os
import queue
import sys
import threading
from typing import Any

from .simulator import Simulator
from .standard_input import chunks

_LONGEST_INPUT_LINE = 1024
_MOST_UNREAD_EVENTS = 100_000


class JsonView:
    """The firmware's own console goes to standard error."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._events: queue.Queue[tuple[bytes, threading.Event]] = queue.Queue(_MOST_UNREAD_EVENTS)
        self._written = threading.Event()
        self._written.set()
        self._reading = False
        threading.Thread(target=self._write_events, daemon=True).start()

    def ready(self) -> None:
        simulator = self._simulator
        self._emit(
            event="ready",
            runtime=simulator.runtime,
            serial={name: end.address for name, end in simulator.lines.items()},
            ports={str(port): real for port, real in simulator.ports.items()},
            **({"page": simulator.page} if simulator.page else {}),
        )
        if not self._reading:
            self._reading = True
            threading.Thread(target=self._read_commands, daemon=True).start()

    def pin(self, name: int | str, value: int) -> None:
        self._emit(event="pin", pin=name, value=value)

    def console(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        self._written.wait(1)

    def _emit(self, **event: Any) -> None:
        """Wait for the line to be out, unless our reader has fallen behind."""
        keeping_up = self._written.is_set()
        written = threading.Event()
        with contextlib.suppress(queue.Full):
            self._events.put_nowait((json.dumps(event).encode() + b"\n", written))
            self._written = written
            written.wait(0.2 if keeping_up else 0)

    def _write_events(self) -> None:
        while True:
            line, written = self._events.get()
            try:
                os.write(1, line)
            except OSError:  # our reader has gone
                self._simulator.stop()
            written.set()

    def _read_commands(self) -> None:
        pending = b""
        for data in chunks():
            *lines, pending = (pending + data).split(b"\n")
            pending = pending[: _LONGEST_INPUT_LINE + 1]
            for line in filter(bytes.strip, lines):
                try:
                    self._obey(line)
                except (ValueError, RecursionError) as error:
                    self._emit(event="error", error=f"standard input: {error}")

    def _obey(self, line: bytes) -> None:
        if len(line) > _LONGEST_INPUT_LINE:
            raise ValueError(f"a line is at most {_LONGEST_INPUT_LINE} bytes")
        command = json.loads(line)
        if isinstance(command, dict) and isinstance(command.get("network"), bool):
            self._simulator.set_link(command["network"])
        elif isinstance(command, dict) and "pin" in command:
            # Only a null that is spelt out takes a thermometer off.
            self._simulator.drive(command["pin"], command.get("value", ""), command.get("id"))
        else:
            raise ValueError('expected {"pin": 3, "value": 0} or {"network": false}')
