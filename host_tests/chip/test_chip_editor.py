"""Checking an edit is work for the board. Whatever the text, Modbus is served meanwhile."""

import json

import pytest

from harness import ROOT
from lan.emulated import build, play, play_on_copy, power_up

CONFIG = {
    "board": "w5500_evb_pico",
    "servers": [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp"}],
    "failsafe": {"timeout_ms": 500},
    "watchdog": {"timeout_ms": 2000},
    "web": {"password": "sesame"},
}
HUGE = [{"address": 0, "count": 65000, "value": 1, "min": 1}]
READ = {"read": "coils", "address": 0, "local": "coils", "local_address": 0}
MISSPELT = {f"holding_regis{n}": 1 for n in range(40)}
EDITS = {
    "huge entries": {"holding_registers": HUGE, "input_registers": HUGE},
    "a long list": {"holding_registers": [{"address": 0, "count": 1500, "value": [1] * 1500}]},
    "a long string": {
        "holding_registers": [{"address": 0, "type": "string", "count": 60000, "value": "x" * 1000}]
    },
    "many entries": {"coils": [{"address": n, "name": f"valve {n}"} for n in range(150)]},
    "many limits": {
        "input_registers": [{"address": 0, "type": "float64", "allowed": list(range(64))}]
    },
    "misspelt keys": MISSPELT,
    "routes and polls": {
        "clients": {"plc": {"transport": "tcp", "host": "192.0.2.9"}},
        "routes": [{"client": "plc", "units": ["0-254"] * 200}],
        "polls": [{"client": "plc", "commands": [READ] * 50}],
    },
}
TEXTS = {name: json.dumps({"board": CONFIG["board"]} | keys) for name, keys in EDITS.items()}
TEXTS["every feature"] = (ROOT / "host_tests/firmware/everything.json").read_text()
TEXTS["accents"] = json.dumps(
    {"board": "w5500_evb_pico", "comment": "\u0915" * 340}, ensure_ascii=False
)
TEXTS["blanks"] = '{"board": "w5500_evb_pico"' + " \n" * 6000 + "}"
TEXTS["escapes"] = '{"board": "w5500_evb_pico", "comment": "' + "\\n\\u00e9" * 120 + 'é"}'

TOO_LARGE = ("routes and polls", "every feature")  # for the heap, beside the running device


@pytest.fixture(scope="module")
def site(w5500_image, tmp_path_factory):
    site = power_up(w5500_image, build(tmp_path_factory.mktemp("editor"), CONFIG))
    site.rig.run_until_printed(b"modboard ready")
    play(site, site.wait(1500))
    return site


@pytest.mark.parametrize("name", TEXTS)
def test_no_text_holds_modbus_up(site, name):
    def scenario(site):
        yield from site.watch()
        body = TEXTS[name].encode()
        browser = site.host.connect(80)
        head = "POST /api/config/check HTTP/1.0\r\nAuthorization: Basic OnNlc2FtZQ==\r\n"
        browser.send(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        took = yield from site.expect(lambda: browser.received.endswith(b"}"), 60000, "the verdict")
        site.figures.update(took=took, status=int(browser.received.split()[1]))
        yield from site.check_undisturbed()

    figures = play_on_copy(site, scenario)
    assert figures["status"] in ((503,) if name in TOO_LARGE else ()) + (200, 422), figures
    print(figures)
