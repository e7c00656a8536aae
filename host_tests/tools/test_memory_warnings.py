"""What `check` says of RAM, and of the other mistakes that run all the same.

host_tests/benchmarks/memory.py compares the estimate with the emulated chip.
"""

import json
import re

import pytest

from harness import ROOT
from modboard_tools import resources
from modboard_tools.selection import sources
from modboard_tools.trimming import for_the_board

WIFI = {"network": {"ssid": "plant", "password": "secret-words"}}
TCP = {"servers": [{"transport": "tcp"}]}
BUS = {"clients": {"bus": {"transport": "rtu", "line": "rs485"}}}
GATEWAY = TCP | BUS | {"routes": [{"units": [5], "client": "bus"}], "web": {}}
HALF = {"read": "input_registers", "address": 0, "local": "input_registers", "local_address": 0}


def floats(count, **more):
    entries = [{"address": 2 * n, "name": f"value_{n}", "type": "float32"} for n in range(count)]
    return {"holding_registers": [entry | more for entry in entries]}


MISTAKES = {
    "half a float": (
        "pico",
        BUS
        | {
            "servers": [],
            "input_registers": [{"address": 0, "type": "float32"}],
            "polls": [{"client": "bus", "commands": [HALF]}],
        },
        r"polls\[0\].*count",
    ),
    "a route for the board's own unit": (
        "w5500_evb_pico",
        TCP | BUS | {"routes": [{"units": [1], "client": "bus"}]},
        r"routes\[0\].*unit",
    ),
    "many entries": (
        "pico",
        floats(1000, min=0, max=250.5),
        r"RAM.*may not fit; shrink or drop the tables' entries .*not enough alone",
    ),
    "a large map": (
        "pybv11",
        {"input_registers": [{"address": 0, "count": 30000}]},
        r"RAM.*the tables' entries",
    ),
    "a page on an ESP32": ("esp32", WIFI | GATEWAY, r'beside Wi-Fi.*"web" \(.*freeze.*is enough'),
    "the same with Wi-Fi left to the user": ("esp32", GATEWAY, "beside Wi-Fi"),
    "a country on an ESP32": (
        "esp32",
        TCP | {"network": WIFI["network"] | {"country": "DE"}},
        r"network.country: .*channel",
    ),
    "more PWM than an ESP32-C3 has": (
        "esp32_c3",
        {
            "coils": [],
            "holding_registers": [
                {"address": pin, "pwm": pin, "frequency_hz": 100 + pin} for pin in (0, 1, 3, 7, 10)
            ],
        },
        r"holding_registers\[4\].pwm: will not start",
    ),
    "a pull-down on an RP2350": (
        "pico2",
        {"discrete_inputs": [{"address": 0, "pin": 3, "pull": "down"}]},
        r'discrete_inputs\[0\].pull: .*"pull": "up"',
    ),
    "Wi-Fi for nothing": ("pico_w", WIFI, r"network: .*port 502.*servers"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_likely_mistake_is_a_warning_and_fails_strict(modboard, write_config, mistake):
    board, keys, pattern = MISTAKES[mistake]
    config = write_config(board, **keys)
    (warning,) = modboard("check", config, "--json").json["warnings"]
    assert re.search(pattern, warning)
    strict = modboard("check", config, "--strict")
    strict.failed(1, "--strict allows none")
    assert warning[:30] in strict.err


def test_wi_fi_for_the_page_alone_gets_a_note(modboard, write_config):
    report = modboard("check", write_config("pico_w", **WIFI, web={}), "--json").json
    assert report["warnings"] == [] and "nothing listens on port 502" in report["notes"][0]
    report = modboard("check", write_config("pico_w", **WIFI, **TCP, web={}), "--json").json
    assert "nothing listens" not in str(report["notes"])


def test_a_board_file_needs_no_image_or_arch_to_be_checked(modboard, write_config, tmp_path):
    board = resources.read_board("esp32")
    del board["image"], board["arch"]
    (tmp_path / "boards").mkdir()
    (tmp_path / "boards/own.json").write_text(json.dumps(board))
    assert modboard("check", write_config("own", **WIFI, **TCP), "--strict").code == 0


def test_each_remedy_that_is_named_works(modboard, write_config):
    config = write_config("esp32", **WIFI, **GATEWAY)
    assert modboard("check", config, "--strict", "--frozen").code == 0
    assert modboard("check", write_config("esp32_s3", **WIFI, **GATEWAY), "--strict").code == 0
    assert modboard("check", write_config("esp32", **WIFI, **TCP), "--strict").code == 0


def test_a_file_that_starts_but_is_too_large_for_the_board_to_check(modboard, write_config):
    entries = [{"address": number, "description": "x" * 200} for number in range(500)]
    report = modboard("check", write_config(holding_registers=entries), "--json").json
    assert report["ram"]["starting"] < report["ram"]["checking"]
    (warning,) = report["warnings"]
    assert "checking this file takes" in warning and "modboard deploy" in warning


def test_a_build_warns_too(modboard, write_config):
    built = modboard("build", write_config(**floats(1000, min=0)), "--json").json
    assert any("may not fit" in note for note in built["notes"])


def test_the_estimate_grows_by_the_map_and_by_a_features_own_cost(modboard, write_config):
    def running(count, records):
        keys = {
            "holding_registers": [{"address": 0, "count": count}],
            "files": [{"number": 1, "count": records}],
        }
        return modboard("check", write_config(**keys), "--json").json["ram"]["running"]

    assert running(1001, 1) - running(1, 1) == running(1, 1001) - running(1, 1) == 2000


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*/*.json")), ids=lambda path: path.parent.name
)
def test_the_examples_have_no_warning(modboard, path):
    assert modboard("check", path, "--json").json["warnings"] == []
    assert modboard("check", path, "--strict").code == 0


@pytest.mark.parametrize("board", resources.board_names())
def test_no_boards_default_has_a_warning(modboard, write_config, board):
    assert modboard("check", write_config(board), "--json").json["warnings"] == []


def test_the_code_that_counts_ram_takes_none_on_the_board():
    features = {name: path for name, path in sources().items() if "/features/" in name}
    texts = {name: path.read_bytes() for name, path in features.items() if name.endswith(".py")}
    uses = re.compile(rb"(\b|_)ram\(")
    assert any(map(uses.search, texts.values()))
    assert not [name for name, text in texts.items() if uses.search(for_the_board(name, text))]
