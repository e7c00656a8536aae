"""What programs and boards have from the release 91acfb1 keeps working."""

import json
import socket
from pathlib import Path

from surface import surface

from harness import wait_until
from modboard.features.app import AppDevice

HERE = Path(__file__).parent
FILES = json.loads((HERE / "flash.json").read_text())["files"]
ROUTES = """GET /, GET /api/status, GET /api/values, GET /api/range, GET /api/health,
GET /api/frames, POST /api/login, POST /api/write, POST /api/request, GET /api/config,
POST /api/config, POST /api/config/check"""


def test_every_name_argument_flag_and_key_is_still_there():
    released = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())
    assert len(released) > 1000
    assert sorted(released - surface(AppDevice)) == []


def test_a_flash_of_that_release_starts_with_all_its_values_settings_and_routes(
    start_sim, tmp_path
):
    (tmp_path / "flash").mkdir()
    for name, data in FILES.items():
        (tmp_path / "flash" / name).write_bytes(bytes.fromhex(data))
    sim = start_sim(None)
    master = sim.tcp()
    assert master.ask("01 0000 0002", 9) == "01 01 03"
    assert master.ask("01 0008 000c", 9) == "01 02 a5 0a"
    registers = "00 00 41 c8 ff e7 00 07 4b 65 73 73 65 6c 00 28"
    assert master.ask("03 0000 0008", 9) == "03 10 " + registers
    assert master.ask("03 0064 0003", 9) == "03 06 00 09 00 60 00 00"
    wait_until(lambda: (sim.pins.get("LED"), sim.pins.get(14), sim.pins.get(6)) == (1, 0, 26214))
    assert "modboard error" not in sim.console and "warning" not in sim.console

    def status_of(route):
        with socket.create_connection(("127.0.0.1", sim.port(80)), 10) as browser:
            browser.sendall(f"{route} HTTP/1.0\r\n\r\n".encode())
            return int(browser.makefile("rb").readline().split()[1])

    assert status_of("GET /api/nothing") == 404
    assert {status_of(route.strip()) for route in ROUTES.split(",")} == {200, 400, 401}
