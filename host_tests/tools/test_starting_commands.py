"""`boards`, `init`, `schema`, and how the command fails."""

import json
import subprocess
import sys

import jsonschema
import pytest

from harness import ROOT
from modboard_tools import cli, resources
from modboard_tools.json_schema import schema_text

VALIDATOR = jsonschema.Draft7Validator(json.loads(schema_text()))


@pytest.mark.parametrize("board", resources.board_names())
def test_init_spells_out_the_boards_defaults(modboard, write_config, tmp_path, board):
    assert modboard("init", board, "--out", "new/own.json").code == 0
    config = json.loads((tmp_path / "new/own.json").read_text())
    jsonschema.validate(config, json.loads((tmp_path / "new" / config["$schema"]).read_text()))
    spelled_out = modboard("check", "new/own.json", "--json").json
    assert spelled_out == modboard("check", write_config(board), "--json").json
    assert resources.read_board(board)["notes"] in modboard("boards", board).out


def test_init_replaces_a_file_only_when_forced(modboard, tmp_path):
    (tmp_path / "config.json").write_text("mine")
    modboard("init", "pico").failed(1, "--force")
    modboard("init", "pcio", "--force").failed(1, 'did you mean "pico"')
    assert (tmp_path / "config.json").read_text() == "mine"
    assert modboard("init", "pico", "--force").code == 0
    assert json.loads((tmp_path / "config.json").read_text())["board"] == "pico"


def test_boards_lists_the_users_own_too(modboard, tmp_path):
    (tmp_path / "boards").mkdir()
    (tmp_path / "boards/mine.json").write_text('{"title": "[red]Mine"}')
    listed = modboard("boards", "--json").json["boards"]
    assert {board["name"] for board in listed} == {"mine", *resources.board_names()}
    assert "[red]Mine" in modboard("boards").out
    modboard("boards", "../boards/mine").failed(1, "there is no board")


@pytest.mark.parametrize(
    "keys, good",
    [
        ({"serial": {"rs485": {"baud": 9600, "de": None}}}, True),
        ({"serial": {"rs485": None}, "servers": []}, True),
        ({"coils": [{"address": "0x10", "comment": "hexadecimal"}]}, True),
        ({"servers": [{"transport": "tcp", "writers": "first", "allow": ["127.0.0.1"]}]}, True),
        ({"clients": {"plc": {"transport": "tcp", "host": "127.0.0.1", "retries": 10}}}, True),
        ({"clients": {"plc": {"transport": "tcp", "host": "127.0.0.1", "retries": 11}}}, False),
        ({"unit": 248}, False),
        ({"coil": []}, False),
        ({"coils": [{"pin": 5}]}, False),
        ({"coils": [{"address": "first"}]}, False),
        ({"serial": {"rs485": {"parity": "mark"}}}, False),
        ({"servers": [{"transport": "tcp", "writers": "last"}]}, False),
    ],
)
def test_the_schema_agrees_with_the_checker(modboard, write_config, keys, good):
    path = write_config("pico_w", network={"ssid": "plant"}, **keys)
    assert (modboard("check", path).code == 0) == good
    assert VALIDATOR.is_valid(json.loads(path.read_text())) == good


def test_the_schema_is_sound_and_takes_the_demonstration(modboard):
    schema = modboard("schema").json
    jsonschema.Draft7Validator.check_schema(schema)
    demonstration = ROOT / "tools/modboard_tools/sim/demonstration.json"
    jsonschema.validate(json.loads(demonstration.read_text()), schema)


@pytest.mark.parametrize(
    "arguments, code, words",
    [
        ("check .", 1, "is a folder"),
        ("build config.json --out board.uf2", 2, "--uf2"),
        ("read coil:0", 2, "name the device"),
        ("write coil:0 on", 2, "name the device"),
        ("read modbus://127.0.0.1 coil:0", 2, "tcp://"),
    ],
)
def test_a_common_slip_gets_its_remedy(modboard, write_config, tmp_path, arguments, code, words):
    config = write_config()
    modboard(*arguments.split()).failed(code, words)
    assert list(tmp_path.iterdir()) == [config]


def test_a_failed_save_names_the_users_file(modboard, monkeypatch, tmp_path):
    def refuse(path, data):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr(type(tmp_path), "write_bytes", refuse)
    modboard("init", "pico").failed(1, "config.json: Permission denied")


def test_build_points_out_an_earlier_builds_app(modboard, write_config, tmp_path):
    (tmp_path / "other.py").write_text("print(1)")
    assert modboard("build", write_config(), "--app", "other.py", "--json").json["notes"] == []
    (note,) = modboard("build", "config.json", "--json").json["notes"]
    assert "app.py is not from this build" in note


def test_failures_are_one_line(modboard, monkeypatch):
    result = modboard("check", "--colour", "--json")
    result.failed(2, "--colour", "modboard check --help")
    assert result.events[0]["ok"] is False and result.err.count("\n") == 1

    monkeypatch.setattr(resources, "board_names", lambda: 1 / 0)
    result = modboard("boards")
    assert result.code == 1 and result.err.count("\n") == 1 and "this is a bug" in result.err


@pytest.mark.parametrize(
    "arguments, unloaded",
    [
        ("--version", {"typer", "rich", "asyncio", "modboard"}),
        ("boards", {"serial", "mpremote", "littlefs", "modboard_tools.sim"}),
        ("read --help", {"mpremote", "littlefs", "modboard_tools.sim"}),
    ],
)
def test_a_command_loads_only_its_own_imports(arguments, unloaded):
    command = [sys.executable, "-X", "importtime", "-m", "modboard_tools", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "modboard_tools.cli" in loaded and not loaded & unloaded


def test_the_help_has_every_command(modboard):
    listed = modboard().out.split()
    assert all(name in listed for name in cli.COMMANDS)
    modboard("chek").failed(2, "chek", "check")


def test_a_bare_reference_gets_one_suggestion(modboard):
    result = modboard("read", "./port", "40001")
    result.failed(2, "use ref:40001", "holding_registers 0")
    assert "holding:40001" not in result.err
    modboard("read", "./port", "12").failed(2, "holding:12")


@pytest.mark.parametrize(("given", "port"), [({}, 8502), ({"port": 9000}, 9000)])
def test_check_shows_that_updates_are_on_but_not_their_key(modboard, tmp_path, given, port):
    key = "0123456789abcdef" * 2
    config = {"board": "w5500_evb_pico", "update": {"key": key, **given}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    result = modboard("check", "config.json")
    assert f"updates: port {port}" in result.out
    assert key not in result.out + result.err
