"""Builds that are compressed and cut down for an STM32's flash still hold all that they need."""

import json
import platform

import pytest

from modboard_tools import resources
from modboard_tools.bundle import flash_files, forms
from modboard_tools.configuration import checked
from modboard_tools.flash import Volume
from modboard_tools.folder import write_folder
from port_models.firmware import run_firmware

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="it builds for x86-64")

READ = {"read": "holding_registers", "address": 0, "local": "holding_registers", "local_address": 0}
FEATURES = {
    "default": {},
    "failsafe": {"failsafe": {"timeout_ms": 1000}},
    "watchdog": {"watchdog": {"timeout_ms": 4000}},
    "leds": {"leds": {"run": {"pin": "PB8"}}},
    "debounce": {"discrete_inputs": [{"address": 0, "pin": "PB8", "debounce_ms": 5}]},
    "mirror": {"discrete_inputs": [{"address": 0, "mirror": "coils"}]},
    "adc": {"input_registers": [{"address": 0, "adc": "PA4"}]},
    "counter": {"input_registers": [{"address": 0, "counter": "PB8"}]},
    "status": {"input_registers": [{"address": 0, "status": True}]},
    "pwm": {"holding_registers": [{"address": 0, "pwm": "PB8"}]},
    "limits": {"holding_registers": [{"address": 0, "max": 5, "value": 1}]},
    "persist": {"holding_registers": [{"address": 0, "persist": True}]},
    "setting": {"holding_registers": [{"address": 0, "setting": "baud"}]},
    "formula": {"input_registers": [{"address": 0, "formula": "1 + led"}]},
    "rule": {"rules": [{"when": "led", "for_ms": 5000, "set": {"led": False}}]},
    "pulse": {"coils": [{"address": 0, "pin": "PB8", "pulse_ms": 500}]},
    "function 7": {"exception_status": {"table": "holding_registers", "address": 0}},
    "master": {
        "serial": {"field": {"uart": 3}},
        "clients": {"bus": {"transport": "ascii", "line": "field"}},
        "polls": [{"client": "bus", "commands": [READ]}],
        "routes": [{"units": [9], "client": "bus"}],
    },
}
SCRIPT = """
replies = []
for request in ("01050000ff00", "010300000001", "0107", "0111", "011800ff"):
    replies.append((yield from master.fetch(request))[:4])
yield 1.5e6
return replies, bench.console
"""


def build(folder, config, flash_kb, app=None, **facts):
    """For a Nucleo whose CPU is the PC's, so that the model can run its machine code."""
    board = resources.read_board("nucleo_f446re") | {"arch": "x64", "flash_kb": flash_kb} | facts
    (folder / "boards").mkdir()
    (folder / "boards" / "nucleo_f446re.json").write_text(json.dumps(board))
    (folder / "config.json").write_text(json.dumps(config))
    files = flash_files(checked(folder / "config.json"), folder / "config.json", app)
    assert "lib/modboard/code.pack" in files
    write_folder(files, folder / "flash")
    return folder / "flash"


def assert_it_serves(config, flash):
    replies, console = run_firmware(config, SCRIPT, built=flash)
    assert replies == ["0105", "0103", "0107", "0111", "0198"]
    assert "rror" not in console


@pytest.mark.parametrize("feature", FEATURES)
def test_the_smallest_build_of_each_feature(tmp_path, feature):
    config = {"board": "nucleo_f446re"} | FEATURES[feature]
    assert_it_serves(config, build(tmp_path, config, 1))


def test_the_longer_runs_of_a_large_heap_unpack_too(tmp_path):
    config = {"board": "nucleo_f446re"} | FEATURES["master"]
    assert_it_serves(config, build(tmp_path, config, 1, heap_kb=280))


def test_the_smallest_build_with_an_app(tmp_path):
    app = tmp_path / "app.py"
    app.write_text("def setup(device):\n    device.on_write('led', lambda on: device.status())\n")
    config = {"board": "nucleo_f446re"}
    assert_it_serves(config, build(tmp_path, config, 1, app))


def test_an_app_of_a_master_can_still_serve_and_block(tmp_path):
    app = tmp_path / "app.py"
    app.write_text("from modbus import BlockingClient, SerialServer\nprint('imported')\n")
    config = {
        "board": "nucleo_f446re",
        "servers": [],
        "clients": {"bus": {"transport": "rtu", "line": "rs485"}},
    }
    console = start_edited(build(tmp_path, config, 1, app), config)
    assert "imported" in console and "rror" not in console


def test_a_compressed_checker_reads_an_edited_configuration(tmp_path):
    flash = build(tmp_path, {"board": "nucleo_f446re"}, 112)
    config = {"board": "nucleo_f446re", "unit": 7}
    (flash / "config.json").write_text(json.dumps(config))
    assert "unit 7" in run_firmware(config, "return bench.console", built=flash)


@pytest.mark.parametrize("board", ["pybv11", "nucleo_f446re", "nucleo_f767zi"])
def test_each_stm32_board_has_room_for_its_default(tmp_path, board):
    (tmp_path / "config.json").write_text(json.dumps({"board": board}))
    plan = checked(tmp_path / "config.json")
    flash_files(plan, tmp_path / "config.json", None)
    assert not [note for note in plan.notes if "more than" in note]


ROUTED = {
    "clients": {"bus": {"transport": "rtu", "line": "field"}},
    "polls": [{"client": "bus", "commands": [READ]}],
    "routes": [{"units": [9], "client": "bus"}],
}
EVERYTHING = ROUTED | {
    "serial": {"field": {"uart": 3}},
    "failsafe": {"timeout_ms": 1000},
    "watchdog": {"timeout_ms": 4000},
    "leds": {"run": {"pin": "PC4"}},
    "discrete_inputs": [{"address": 0, "pin": "PB9", "debounce_ms": 5}],
    "input_registers": [{"address": 0, "adc": "PA4"}, {"address": 1, "counter": "PC5"}],
    "holding_registers": [{"address": 0, "persist": True}, {"address": 1, "setting": "baud"}],
}
TCP_GATEWAY = ROUTED | {"serial": {"field": {"uart": 6}}, "servers": [{"transport": "tcp"}]}


@pytest.mark.parametrize(
    "board, keys, spare_kb",
    [("nucleo_f446re", {}, 3), ("pybv11", EVERYTHING, 13), ("nucleo_f767zi", TCP_GATEWAY, 5)],
    ids=("default", "everything", "gateway"),
)
def test_the_fullest_builds_leave_the_room_that_the_first_release_left(
    tmp_path, board, keys, spare_kb
):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"board": board} | keys))
    plan = checked(path)
    volume = Volume.of(plan.board, (plan.board["flash_kb"] - spare_kb) * 1024)
    flash_files(plan, path, None, volume)
    assert not [note for note in plan.notes if "more than" in note]


def test_a_tcp_server_on_the_f767_has_room_for_its_checker(tmp_path):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"board": "nucleo_f767zi", "servers": [{"transport": "tcp"}]}))
    assert "lib/boards/nucleo_f767zi.json" in flash_files(checked(path), path, None)


def cut_down_with_its_checker(folder, config):
    (folder / "boards").mkdir()
    board = resources.read_board("nucleo_f446re") | {"arch": "x64"}
    (folder / "boards" / "nucleo_f446re.json").write_text(json.dumps(board))
    path = folder / "config.json"
    path.write_text(json.dumps(config))
    *_, form = (form for form in forms(checked(path), path, None) if form.has_checker)
    assert "only the parts" in form.note
    write_folder(form.files | {"config.good": path.read_bytes()}, folder / "flash")
    return folder / "flash"


def start_edited(flash, config):
    (flash / "config.json").write_text(json.dumps(config))
    script = "yield from bench.until_printed('modboard ready')\nreturn bench.console"
    return run_firmware(config, script, built=flash, may_fail=True)


def test_a_cut_down_checker_knows_the_keys_that_ask_for_nothing(tmp_path):
    config = {
        "board": "nucleo_f446re",
        "holding_registers": [{"address": 0, "persist": False, "failsafe": "hold"}],
        "input_registers": [{"address": 0, "status": False}],
        "clients": {},
        **{key: [] for key in ("polls", "routes", "rules", "files", "interlocks")},
    }
    console = start_edited(cut_down_with_its_checker(tmp_path, config), config | {"unit": 7})
    assert "unit 7" in console and "rror" not in console


def test_a_cut_down_checker_names_what_its_build_lacks(tmp_path):
    config = {"board": "nucleo_f446re", "clients": {}}
    flash = cut_down_with_its_checker(tmp_path, config)
    for word, keys in (("watchdog", FEATURES["watchdog"]), ("polls", FEATURES["master"])):
        console = start_edited(flash, config | keys)
        assert f"{word}: this board's firmware was built without it" in console
        assert "the last good configuration runs" in console


def test_a_build_that_is_only_compressed_takes_an_edit_with_any_feature(tmp_path):
    config = {"board": "nucleo_f446re"}
    flash = build(tmp_path, config, 240)
    console = start_edited(flash, config | FEATURES["master"] | FEATURES["formula"] | {"unit": 7})
    assert "unit 7" in console and "rror" not in console
