"""What manifest.py freezes, and what goes beside it. host_tests/chip boots real images."""

import json
import platform
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import ROOT
from modboard_tools import resources
from modboard_tools.bundle import flash_files
from modboard_tools.configuration import checked
from modboard_tools.deploy.changes import entry_for, plan_changes
from modboard_tools.deploy.payload import Payload
from modboard_tools.deploy.survey import Entry, Survey
from modboard_tools.errors import Failure
from modboard_tools.folder import write_folder
from modboard_tools.freezing import plan_freezing, write_frozen
from modboard_tools.frozen import Frozen
from modboard_tools.selection import sources
from port_models.firmware import run_firmware
from port_models.launch import ScenarioError

RULE = {"rules": [{"when": "not led", "set": {"led": True}}]}


class ManifestTool:
    """As much of MicroPython's as manifest.py uses."""

    def __init__(self, port="", board=""):
        self._path_vars = {"PORT_DIR": f"ports/{port}", "BOARD_DIR": f"boards/{board}"}
        self.frozen = {}

    def include(self):
        raise NotImplementedError

    def package(self, name, files, base_path, opt):
        self.frozen |= {f"{name}/{file}": Path(base_path, name, file).read_text() for file in files}

    def run(self, monkeypatch, without=None, room_kb=None):
        monkeypatch.chdir(ROOT)
        monkeypatch.setattr(sys, "path", sys.path[:])
        names = {"package": self.package, "include": self.include, "metadata": lambda **_: None}
        options = SimpleNamespace(without=without, room_kb=room_kb)
        runpy.run_path("manifest.py", names | {"options": options})
        return Frozen.within(self.frozen["modboard/frozen.py"].encode())


def test_the_manifest_freezes_all_the_code_that_is_for_boards(monkeypatch):
    tool = ManifestTool("other")
    assert tool.run(monkeypatch).held == set(tool.frozen)
    ours = {name for name in sources() if name.endswith(".py") and name.startswith("modb")}
    for_the_pc = ("types", "cpython", "cpython_sockets", "unix_poller")
    unfrozen = {f"modbus/core/{name}.py" for name in for_the_pc} | {"modboard/packed.py"}
    assert ours - set(tool.frozen) == unfrozen


def test_a_small_image_gets_the_slave_and_stubs_for_the_rest(monkeypatch):
    tool = ManifestTool("rp2", "W5500_EVB_PICO")
    frozen = tool.run(monkeypatch)
    assert {"modbus/server/serial.py", "modbus/server/tcp.py"} < frozen.held
    assert "modboard/config/parser.py" in frozen.unfrozen
    assert "load(" in tool.frozen["modboard/config.py"]


@pytest.mark.parametrize("image", ["RPI_PICO", "RPI_PICO_W", "RPI_PICO2", "RPI_PICO2_W"])
def test_an_image_with_room_gets_everything(image):
    assert not plan_freezing("rp2", image).unfrozen


def test_packages_frozen_into_the_interpreter_are_not_copied(write_config):
    config, frozen = write_config(), plan_freezing("rp2", "RPI_PICO")
    stale = {"lib/modboard": Entry(0, None), "lib/modboard/log.mpy": entry_for(b"1")}
    survey = Survey("rp2", (1, 28), 0, "", 4096, 99, [], {"modboard": frozen.stamp()}, stale, b"")
    payload = Payload(checked(config), config, None)
    payload.suit(survey, keeps_app=False)
    changes = plan_changes(survey, payload.files)
    assert {"lib/modboard/checked.json", "main.py"} < set(changes.write)
    assert not [name for name in changes.write if name.endswith((".mpy", ".pack"))]
    assert changes.remove == ["lib/modboard/log.mpy"]


def test_features_can_be_left_out(monkeypatch, write_config):
    frozen = ManifestTool("rp2", "RPI_PICO_W").run(monkeypatch, without=["web", "rules"])
    assert not [name for name in frozen.held | frozen.unfrozen if "/web/" in name]
    config = write_config("pico_w", web={}, **RULE)
    with pytest.raises(Failure, match="frozen without web, rules, which the configuration needs"):
        flash_files(checked(config), config, None, frozen=frozen)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"without": ["wbe"]}, "list of these"),
        ({"without": "web"}, "list"),
        ({"room_kb": 9}, "9 kB"),
    ],
)
def test_wrong_options(options, words):
    with pytest.raises(Failure, match=words):
        plan_freezing("rp2", "RPI_PICO", **options)


@pytest.mark.parametrize(
    "program", [b"modboard-frozen 0123456789ab 1f 0", b"\0modbus/__init__.py\0"], ids=("new", "old")
)
def test_an_image_of_other_code_is_refused(program):
    with pytest.raises(Failure, match="other modboard code"):
        Frozen.within(program)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it builds for x86-64")
def test_what_had_no_room_runs_from_files_and_what_was_left_out_is_refused(tmp_path, write_config):
    """The top of the flash stands in for the image: it too comes before `lib`."""
    frozen = write_frozen(tmp_path / "image", port="rp2", without=["pwm"], room_kb=45)
    assert "modboard/features/rules/running.py" in frozen.unfrozen
    (tmp_path / "boards").mkdir()
    board = resources.read_board("pico") | {"arch": "x64"}
    (tmp_path / "boards/pico.json").write_text(json.dumps(board))
    config, flash = write_config(), tmp_path / "flash"
    write_folder(flash_files(checked(config), config, None, frozen=frozen), flash)
    shutil.copytree(tmp_path / "image", flash, dirs_exist_ok=True)

    def start_with(**keys):
        edited = {"board": "pico", **keys}
        (flash / "config.json").write_text(json.dumps(edited))
        script = """
        yield from bench.until_printed("modboard ready")
        yield 1e5
        return (yield from master.fetch("010100000001")), bench.console
        """
        return run_firmware(edited, script, built=flash, may_fail=True)

    reply, console = start_with(**RULE)
    assert reply == "01010101" and "rror" not in console
    _, console = start_with(holding_registers=[{"address": 0, "pwm": 6}])
    assert "entry.pwm: this board's firmware was built without it" in console
    assert "the last good configuration runs" in console
    (stamp,) = flash.glob("lib/modboard/*.id")
    stamp.rename(stamp.with_stem("another-release"))
    with pytest.raises(ScenarioError, match="that suits this image"):
        start_with(**RULE)
