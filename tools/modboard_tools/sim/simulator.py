"""Runs the firmware in a child process, and is the world around it: pins, lines and resets."""

import contextlib
import json
import queue
import secrets
import socket
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

from modboard.config.checker import Review

from ..errors import BadUsage, Failure
from . import stage
from .lines import LineEnd, open_end
from .ports import assign_ports
from .runtime import Runtime, choose
from .thermometers import Thermometers

_NO_RESET = (float("inf"), "")
_INPUT_ROLES = {"input": 1, "counter": 1, "adc": 65535}  # and the highest value of each


@dataclass
class Options:
    config: Path | None = None
    flash: Path | None = None
    app: Path | None = None
    listen: str = "127.0.0.1"
    lines: dict[str, str] = field(default_factory=dict)
    pins: dict[str, str] = field(default_factory=dict)
    runtime: Runtime = Runtime.AUTO
    heap_kb: int | None = None


class View(Protocol):
    """Called from several threads."""

    def ready(self) -> None: ...
    def pin(self, name: int | str, value: int) -> None: ...
    def console(self, text: str) -> None: ...


class Simulator:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.runtime, self._command = choose(options.runtime, options.heap_kb)
        self.plan = Review()
        self.lines: dict[str, LineEnd] = {}
        self.ports: dict[int, int] = {}  # from the configuration's to the PC's
        self.page: str | None = None  # the address of the web page with the switches added
        self.levels: dict[Any, int] = {}  # by chip pin: inputs as driven, outputs as last seen
        self.thermometers = Thermometers()
        self._ports_so_far: dict[int, int] = {}  # a port keeps its place through every reset
        self._fallback = Review()
        self._token = secrets.token_hex(16)
        self._stopping = False
        self._is_ready = False
        self._lock = threading.RLock()
        self._early_events: list[tuple[int | str, int]] = []
        self._commands: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._reset = _NO_RESET  # when, and its cause
        self._link_up = True

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def drive(self, name: object, value: object, sensor_id: object = None) -> None:
        """Set an input's level, an ADC's reading or a thermometer's degrees. Raises ValueError."""
        if isinstance(name, str) and name.isdecimal():
            name = int(name)
        known = isinstance(name, (int, str)) and self.plan.board
        pin = self.plan.wiring.resolve(name) if known else None  # type: ignore[arg-type]
        if pin in self.plan.pins and self.plan.pins[pin].role == "ds18b20":
            for command in self.thermometers.set(self.plan, pin, sensor_id, value):
                self._commands.put(command)
            return
        highest = _INPUT_ROLES.get(self.plan.pins[pin].role) if pin in self.plan.pins else None
        if highest is None and pin in self.plan.board.get("gpio", ()) and pin not in self.plan.pins:
            highest = 65535  # one that app.py may use
        if highest is None:
            raise ValueError(f"pin {name} is not an input of this configuration")
        if not isinstance(value, int) or not 0 <= value <= highest:
            raise ValueError(f"pin {name} takes a whole number from 0 to {highest}")
        self.levels[pin] = int(value)
        self._commands.put({"pin": pin, "value": int(value)})

    def set_link(self, up: bool) -> None:
        self._link_up = up
        self._commands.put({"network": up})

    def run(self, view: View) -> None:
        """Until `stop`, or until the firmware gives up."""
        self._view = view
        options = self.options
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modboard-")))
            stack.callback(self._close_lines)
            flash, code = (options.flash or scratch / "flash").resolve(), scratch / "code"
            stage.prepare_flash(flash, options.config, options.app)
            compiled = options.heap_kb is not None
            stage.prepare_code(code, compiled)
            beside = options.config.parent if options.config else flash
            cause: str | None = "power"
            while cause and not self._stopping:
                plans = stage.foresee(flash, code, beside, compiled) or [Review()]
                self._fallback = plans[-1]
                self._adopt(plans[0], first=cause == "power")
                if "web" in self.plan.config and not self.page:
                    from .front import Front  # only now: it would slow every other start

                    front = Front(self)
                    stack.callback(front.close)
                    self.page = front.url
                cause = self._run_once(flash, code, cause)

    def _close_lines(self) -> None:
        for end in self.lines.values():
            end.close()

    def _adopt(self, plan: Review, first: bool) -> None:
        self.plan = plan
        names = plan.config.get("serial", {})
        for name in self.options.lines if first and plan.board else ():
            if name not in names:
                raise BadUsage(f"there is no line {name}; there are: {', '.join(names) or 'none'}")
        for name in names:
            if name not in self.lines:
                self.lines[name] = open_end(name, self.options.lines.get(name), self.options.listen)
        self.ports = assign_ports(plan.config, self.options.listen, self._ports_so_far, first)
        self._ports_so_far |= self.ports
        spare = assign_ports(self._fallback.config, self.options.listen, self._ports_so_far, False)
        self._ports_so_far |= spare
        for name, level in self.options.pins.items() if first and plan.board else ():
            name, _, sensor_id = name.partition(":")
            try:
                self.drive(name, _flag_value(level), sensor_id or None)
            except ValueError as error:
                raise BadUsage(str(error)) from None

    def _run_once(self, flash: Path, code: Path, cause: str) -> str | None:
        """From reset to exit. Give the cause of the next reset, if one follows."""
        self._is_ready, self._reset = False, _NO_RESET
        self._commands = queue.SimpleQueue()
        driven = [
            [pin, level]
            for pin, level in self.levels.items()
            if pin not in self.plan.pins or self.plan.pins[pin].role in _INPUT_ROLES
        ]
        with socket.create_server(("127.0.0.1", 0)) as listener:
            setup = {
                "token": self._token,
                "pc_port": listener.getsockname()[1],
                "port": self.plan.board.get("port"),
                "names": self.plan.board.get("pins", {}),
                "listen": self.options.listen,
                "ports": list(self._ports_so_far.items()),
                "levels": driven,
                "thermometers": self.thermometers.commands(self.plan),
                "link_up": self._link_up,
                "reset_cause": cause,
            }
            (code / "setup.json").write_text(json.dumps(setup))
            with subprocess.Popen(
                [*self._command, str(code / "sim_boot.py"), str(code)],
                cwd=flash,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C comes to us, and we stop it in good order
            ) as child:
                reader = _start(self._read_console, child.stdout)
                try:
                    next_cause = self._attend(child, listener)
                finally:
                    self._end(child)
                    reader.join()
        if not next_cause and not self._stopping:
            raise Failure(
                f"the firmware {'stopped' if self._is_ready else 'did not start'}; see above"
            )
        return next_cause

    def _attend(self, child: "subprocess.Popen[bytes]", listener: socket.socket) -> str | None:
        listener.settimeout(0.05)
        while child.poll() is None and not self._stopping:
            due, cause = self._reset
            if time.monotonic() > due:
                child.kill()
                return cause
            with contextlib.suppress(TimeoutError):
                _start(self._serve_connection, listener.accept()[0])
        return None

    def _end(self, child: "subprocess.Popen[bytes]") -> None:
        self._commands.put({"stop": True})
        try:
            child.wait(3)
        except subprocess.TimeoutExpired:
            child.kill()
        self._commands.put(None)

    def _read_console(self, stream: IO[bytes]) -> None:
        for raw in stream:
            text = raw.decode(errors="replace").rstrip("\r\n")
            self._view.console(text)
            if text.endswith("the last good configuration runs"):
                self._adopt(self._fallback, first=False)
            if text.startswith("modboard ready"):
                with self._lock:
                    self._is_ready = True
                    self._view.ready()
                    while self._early_events:
                        self._view.pin(*self._early_events.pop(0))

    def _serve_connection(self, connection: socket.socket) -> None:
        commands = self._commands
        with connection, contextlib.suppress(OSError, ValueError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with connection.makefile("rb", buffering=0) as unbuffered:
                token, purpose = unbuffered.readline(100).decode().split()
            if token != self._token:
                return
            if purpose == "commands":
                while command := commands.get():
                    connection.sendall(json.dumps(command).encode() + b"\n")
            elif purpose == "events":
                for event in connection.makefile("rb"):
                    self._on_event(json.loads(event))
                    connection.sendall(b".")  # so that a pin is seen to change before the reply
            elif end := self._line_on(int(purpose)):
                end.serve(connection)

    def _line_on(self, uart: int) -> LineEnd | None:
        for name, line in self.plan.config.get("serial", {}).items():
            if line["uart"] == uart:
                return self.lines[name]
        return None

    def _on_event(self, event: dict[str, Any]) -> None:
        if "pin" in event:
            pin, value = event["pin"], event["value"]
            self.levels[pin] = value
            name = self.plan.pin_name(pin)
            with self._lock:
                if self._is_ready:
                    self._view.pin(name, value)
                else:
                    self._early_events.append((name, value))
        elif "watchdog_ms" in event:
            self._reset = (time.monotonic() + event["watchdog_ms"] / 1000, "watchdog")
        elif "reset" in event:
            self._reset = (0, "reset")
        elif end := self._line_on(event["uart"]):
            end.configure(*event["format"])


def _flag_value(text: str) -> object:
    """As JSON has it. Other text is left for `drive` to refuse."""
    try:
        return int(text) if text.isdecimal() else json.loads(text)
    except (ValueError, RecursionError):
        return text


def _start(target: Any, *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread
