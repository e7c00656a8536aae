"""`deploy`, against a real MicroPython's raw REPL. host_tests/chip has it on an emulated Pico."""

import json
import shutil
import socket
import sys

import pytest
import unix_board
from serial.tools.list_ports_common import ListPortInfo

from harness import ROOT, wait_until
from modboard_tools import interpreter
from modboard_tools.bundle import flash_files
from modboard_tools.configuration import checked
from modboard_tools.deploy import finding
from modboard_tools.deploy.changes import PLACEHOLDER
from modboard_tools.errors import Failure
from modboard_tools.folder import write_folder

THEIR_MAIN = b"print('their program runs')\n"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    if not unix_board.USABLE:
        pytest.skip("needs MicroPython's unix port, on x86-64")
    folder = tmp_path_factory.mktemp("build")
    unix_board.UnixBoard(folder).close()
    (folder / "config.json").write_text('{"board": "bench"}')
    files = flash_files(checked(folder / "config.json"), folder / "config.json", None)
    write_folder(files, folder / "built")
    return folder / "built", files


@pytest.fixture
def start_board(tmp_path, write_config, build):
    """With `deployed`, the board is running our firmware already."""
    boards = []

    def start(holding=None, deployed=False, **options):
        write_config("bench")
        if deployed:
            shutil.copytree(build[0], tmp_path / "flash")
        for name, data in (holding or {}).items():
            (tmp_path / "flash" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "flash" / name).write_bytes(data)
        boards.append(unix_board.UnixBoard(tmp_path, **options))
        wait_until(lambda: any(sign in boards[-1].console for sign in (b">>> ", b"modboard ready")))
        return boards[-1]

    yield start
    for board in boards:
        board.close()


@pytest.fixture
def deploy(modboard):
    return lambda board, *flags: modboard("deploy", "config.json", "--port", board.url, *flags)


def test_an_interrupted_first_deploy_runs_nothing_and_a_second_finishes_it(
    start_board, deploy, build
):
    board = start_board({"main.py": b"# main.py -- put your code here!\r\n"})
    board.cut_when = (board.flash / "lib/modbus/server/server.mpy").exists
    deploy(board).failed(3, "stopped answering", "deploy again")
    assert board.files()["main.py"] == PLACEHOLDER

    result = deploy(board, "--json").json
    assert result["ready"] == "modboard ready: board bench, unit 1"
    assert "main.py" in result["copied"] and "lib/modbus/__init__.mpy" not in result["copied"]
    assert board.files() == build[1] | {"config.good": build[1]["config.json"]}


def test_no_module_of_the_first_release_is_left_behind(start_board, deploy, build):
    released = json.loads((ROOT / "host_tests/released/flash.json").read_text())
    stored = {name: bytes.fromhex(data) for name, data in released["files"].items()}
    board = start_board(stored | dict.fromkeys(released["code"], b"M"))
    assert deploy(board, "--json").json["ready"] == "modboard ready: board bench, unit 1"
    saved = {name: data for name, data in stored.items() if name.startswith(("values", "sett"))}
    assert board.files() == build[1] | saved | {"config.good": build[1]["config.json"]}


def test_only_changes_are_copied_and_the_boards_own_files_stay(
    start_board, deploy, write_config, build
):
    kept = {"values.0": b"1", "settings.1": b"2", "lib/mine.py": b"3", "app.py": b"x = 4"}
    stale = {"trial.flag": b"", "lib/modbus/_old.mpy": b"", "lib/modboard/gone/deep.mpy": b""}
    board = start_board(kept, deployed=True)
    for name in stale:
        (board.flash / name).parent.mkdir(exist_ok=True)
        (board.flash / name).touch()
    (board.flash / "lib/modbus/framing/rtu.mpy").write_bytes(b"damaged")
    write_config("bench", unit=7)

    result = deploy(board, "--json").json
    assert result["ready"].endswith("unit 7")
    recopied = {path for path in result["copied"] if path in build[1] and path.endswith("py")}
    assert recopied == {"lib/modbus/framing/rtu.mpy"}
    assert set(result["removed"]) == {*stale, "lib/modboard/gone"}
    assert kept.items() <= board.files().items() and not stale.keys() & board.files().keys()
    assert any("app.py was kept" in note for note in result["notes"])

    again = deploy(board, "--json").json
    assert (again["copied"], again["removed"], again["ready"]) == ([], [], result["ready"])


def test_a_cut_down_build_gains_what_the_boards_own_app_needs(start_board, deploy):
    board = start_board({"app.py": b"print('the app runs')"})
    own = board.flash.parent / "boards" / "bench.json"
    own.write_text(json.dumps(unix_board.BOARD | {"flash_kb": 1}))
    assert "lib/modboard/code.pack" in deploy(board, "--json").json["copied"]
    assert b"the app runs" in board.console


def test_a_board_that_resets_when_stopped_is_found_again(start_board, deploy):
    board = start_board(deployed=True)
    board.resets_when_stopped = True
    assert deploy(board, "--json").json["ready"]
    assert b"stopped with its watchdog running" in board.console


def test_another_programs_files_need_consent_and_are_kept(start_board, deploy, monkeypatch):
    theirs = {"main.py": THEIR_MAIN, "config.json": b"[]", "main.py.old": b"older"}
    board = start_board(theirs, deployed=True)
    before = board.files()
    deploy(board).failed(1, "main.py, config.json", "--force")
    wait_until(lambda: board.console.count(b"their program runs\n") == 2)

    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda *_, **__: False)
    deploy(board).failed(1, "nothing was changed")
    assert board.files() == before

    monkeypatch.setattr("typer.confirm", lambda *_, **__: True)
    assert "modboard ready" in deploy(board).out
    kept = {"main.py.old1": THEIR_MAIN, "config.json.old": b"[]", "main.py.old": b"older"}
    assert kept.items() <= board.files().items()


@pytest.mark.parametrize(
    "options, words",
    [
        ({"version": (1, 25, 0)}, "v1.26 or later"),
        ({"platform": "esp32"}, "esp32"),
        ({"_mpy": 4 << 10 | 0x306}, "armv6m"),
        ({"_mpy": 2 << 10 | 0x206}, "cannot load"),
        ({"_build": "OTHER-VARIANT"}, "--any-image"),
        ({"free_blocks": 20}, "room for 10 kB"),
        ({"holding": {"main.py": THEIR_MAIN, "modbus.py": b""}}, "would hide lib/modbus"),
    ],
)
def test_an_unsuitable_board_is_left_as_it_was(start_board, deploy, options, words):
    board = start_board(**{"holding": {"main.py": THEIR_MAIN}, **options})
    before = board.files()
    deploy(board, "--force").failed(1, words)
    assert board.files() == before
    wait_until(lambda: board.console.count(b"their program runs\n") == 2)


def test_an_app_that_fails_at_start_fails_the_deploy(start_board, deploy, tmp_path):
    board = start_board(deployed=True)
    (tmp_path / "app.py").write_text("raise ValueError('no sensor')")
    result = deploy(board)
    result.failed(1, "started with errors")
    assert "no sensor" in result.err


def test_falling_back_to_the_last_good_configuration_fails_the_deploy(
    start_board, deploy, write_config
):
    board = start_board(deployed=True)
    own = board.flash.parent / "boards" / "bench.json"
    own.write_text(json.dumps(unix_board.BOARD | {"gpio": [5]}))
    write_config("bench", coils=[{"address": 0, "pin": 5}])  # and this board has no Pin class
    result = deploy(board)
    result.failed(1, "last good")
    assert "could not start" in result.err


def test_a_port_with_no_micropython(modboard, write_config):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        result = modboard("deploy", write_config(), "--port", url, "--timeout-ms", 1000)
    result.failed(3, "does not answer")
    assert result.out == ""


def test_finding_the_board_among_serial_ports(monkeypatch):
    def plugged_in(**vendors):
        ports = [ListPortInfo(name, skip_link_detection=True) for name in vendors]
        for port in ports:
            port.vid = vendors[port.device]
        monkeypatch.setattr(finding, "comports", lambda: ports)
        return finding.find_port()

    assert plugged_in(built_in=None, adapter=0x0403, pico=0x2E8A) == "pico"
    assert plugged_in(built_in=None, bridge=0x10C4) == "bridge"
    with pytest.raises(Failure, match="several"):
        plugged_in(adapter=0x0403, bridge=0x10C4)
    with pytest.raises(Failure, match="no board"):
        plugged_in(built_in=None)


def test_which_processors_run_which_code():
    assert interpreter.runs("armv7emdp", "armv6m")
    assert not interpreter.runs("armv6m", "armv7emsp")
    assert not interpreter.runs("rv32imc", "xtensawin")
