"""The firmware's web page, passed through with a panel of the simulated switches added."""

import gzip
import json
import threading
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .switches import input_rows, level_of

if TYPE_CHECKING:
    from .simulator import Simulator

_PANEL = Path(__file__).with_name("panel.html")
_LARGEST_BODY = 1 << 20
_PASSED_ON = ("Host", "Origin", "Authorization", "Content-Type")


class Front(ThreadingHTTPServer):
    """On loopback only: the firmware sees its own PC's address, whoever asks through here."""

    def __init__(self, simulator: "Simulator") -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.simulator = simulator
        self.url = f"http://127.0.0.1:{self.server_port}/"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, *details: Any) -> None:
        pass  # a browser that went away


class _Handler(BaseHTTPRequestHandler):
    server: Front
    timeout = 10

    def do_GET(self) -> None:
        host, size = self.headers.get("Host", ""), self.headers.get("Content-Length", "0")
        if not size.isdecimal() or len(size) > 9 or int(size) > _LARGEST_BODY:
            return self._reply_json(413, error=f"the body may be at most {_LARGEST_BODY} bytes")
        body = self.rfile.read(int(size))
        if self.path != "/sim/pins":
            return self._pass_through(body)
        if host.partition(":")[0] not in ("127.0.0.1", "localhost") or self.headers.get(
            "Origin"
        ) not in (None, f"http://{host}"):
            return self._reply_json(403, error="the request came from another site's page")
        self._serve_pins(body)

    do_POST = do_GET

    def log_message(self, *details: Any) -> None:
        pass

    def _serve_pins(self, body: bytes) -> None:
        simulator = self.server.simulator
        if self.command == "POST":
            try:
                command = json.loads(body)
                simulator.drive(command["pin"], command["value"], command.get("id"))
            except (ValueError, TypeError, KeyError, RecursionError) as error:
                return self._reply_json(400, error=f'expected {{"pin": 3, "value": 0}}: {error}')
        pins = [
            {
                "pin": simulator.plan.pins[pin].name,
                "name": row.name,
                "analog": "adc" in row.entry,
                "thermometer": "ds18b20" in row.entry,
                "id": row.entry.get("id"),
                "invert": row.entry.get("invert", False),
                "value": level_of(simulator, row, pin),
            }
            for row, pin in input_rows(simulator)
        ]
        self._reply_json(200, pins=pins)

    def _pass_through(self, body: bytes) -> None:
        simulator = self.server.simulator
        port = simulator.ports.get(simulator.plan.config.get("web", {}).get("port"))
        if not port:
            return self._reply_json(503, error="the configuration has no web page now")
        host = simulator.options.listen
        connection = HTTPConnection("127.0.0.1" if host == "0.0.0.0" else host, port, timeout=70)
        try:
            sent = {name: self.headers[name] for name in _PASSED_ON if name in self.headers}
            connection.request(self.command, self.path, body or None, sent)
            response = connection.getresponse()
            headers, body = dict(response.getheaders()), response.read()
        except (OSError, HTTPException):
            return self._reply_json(503, error="the firmware does not answer")
        finally:
            connection.close()
        if self.path.partition("?")[0] == "/" and headers.pop("Content-Encoding", ""):
            body = gzip.decompress(body) + _PANEL.read_bytes()
        self._reply(response.status, headers, body)

    def _reply_json(self, status: int, **fields: Any) -> None:
        self._reply(status, {"Content-Type": "application/json"}, json.dumps(fields).encode())

    def _reply(self, status: int, headers: dict[str, str], body: bytes) -> None:
        self.send_response(status)
        for name, value in (headers | {"Content-Length": str(len(body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
