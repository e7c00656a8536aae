"""Finding and updating the emulated W5500-EVB-Pico, on its image's own lwIP and littlefs."""

import json
import re
import struct
import subprocess

import pytest

from harness import MODBOARD, ROOT
from lan.emulated import build, play, play_on_copy, power_up
from lan.surroundings import mbap
from lan.updating import CONFIG, another_release, deploy
from modboard_tools.discovery import QUESTION
from modboard_tools.flash import Volume
from pico_rig import Bridge

pytestmark = pytest.mark.timeout(3600)

EVERYONE, MULTICAST_DNS = b"\xff" * 4, bytes((224, 0, 0, 251))
OLD = CONFIG | {"holding_registers": [{"address": 0}, {"address": 1, "persist": True}]}
NEW = OLD | {"holding_registers": [*OLD["holding_registers"], {"address": 2, "value": 9}]}


def boot(image, flash):
    site = power_up(image, flash)
    site.rig.run_until_printed(b"up at 192.0.2.7", 60e6)

    def save_a_value():
        master = yield from site.connect()
        assert (yield from site.ask(master, "01 06 0001 0007")) == "010600010007"
        master.close()
        yield 2e6

    play(site, save_a_value())
    return site


@pytest.fixture(scope="module")
def booted(w5500_image, tmp_path_factory):
    return boot(w5500_image, build(tmp_path_factory.mktemp("old"), OLD))


def read(site, request):
    return (yield from site.ask((yield from site.connect()), request))


def test_it_answers_a_broadcast_and_its_name(booted):
    def script(site):
        name = re.search(r"host (modboard-[0-9a-f]{8}), network: up at", site.console)[1]
        yield from site.watch()
        for _ in range(200):
            site.host.wire.send_datagram(40000, 8502, QUESTION, to=EVERYONE)
            yield from site.wait(5)
        answers = site.datagrams(40000)
        assert 1 <= len(answers) <= 6 and json.loads(answers[0])["name"] == name
        labels = bytes([len(name)]) + name.encode() + b"\5local\0"
        question = struct.pack(">6H", 7, 0, 1, 0, 0, 0) + labels + struct.pack(">HH", 1, 1)
        site.host.wire.send_datagram(40001, 5353, question, to=MULTICAST_DNS)
        yield from site.expect(lambda: site.datagrams(40001), 2000, "an answer by mDNS")
        assert bytes((192, 0, 2, 7)) in site.datagrams(40001)[0]
        yield from site.check_undisturbed()

    print(play_on_copy(booted, script))


APP_WITH_A_SOCKET = """
import socket
async def main(device):
    await __import__("asyncio").sleep(1)
    socket.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("0.0.0.0", 123))
    print("the app has its socket")
"""


@pytest.mark.parametrize(("ports", "app"), [([502, 503], "pass"), ([502], APP_WITH_A_SOCKET)])
def test_discovery_takes_no_socket_that_is_needed(w5500_image, tmp_path, ports, app):
    (tmp_path / "app.py").write_text(app)
    servers = [{"transport": "udp", "port": port} for port in ports]
    site = power_up(w5500_image, build(tmp_path, OLD | {"servers": servers}))
    site.rig.run_until_printed(b"up at")
    for port in ports:
        site.host.send_udp(port, mbap("01 03 0000 0001"))
    site.rig.run(1.5e6)
    assert site.datagrams(40000) == [mbap("01 03 02 0000")] * len(ports)
    assert ("has its socket" in site.console) == (app != "pass")
    assert "error" not in site.console.lower()


def test_a_deploy_over_usb_shows_the_address(booted, tmp_path):
    def script(site):
        (tmp_path / "config.json").write_text(json.dumps(OLD))
        with Bridge(site.rig) as bridge:
            flags = ["--port", bridge.url, "--timeout-ms", "300000"]
            arguments = [*MODBOARD, "deploy", tmp_path / "config.json", *flags]
            ended = subprocess.run(arguments, capture_output=True, text=True)
        assert re.search(r"at 192\.0\.2\.7, as modboard-[0-9a-f]{8}", ended.stdout), ended
        yield 0

    play_on_copy(booted, script)


def test_new_firmware_and_a_new_configuration_are_kept(booted, tmp_path):
    """On this board the firmware is compressed, so that there is room for two."""
    slow = "__import__('time').sleep(9)"  # longer than the chip's watchdog can wait
    command = another_release(tmp_path / "release", f"print('the next release'); {slow}")
    wanted = build(tmp_path, NEW, command)

    def script(site):
        result = yield from deploy(site, tmp_path, NEW, command)
        assert result["ok"] and "the next release" in site.console, (result, site.console)
        held = site.rig.files()
        assert held.pop("config.good") == held["config.json"]
        assert {path: held[path] for path in held if not path.startswith("values.")} == {
            path.relative_to(wanted).as_posix(): path.read_bytes()
            for path in wanted.rglob("*")
            if path.is_file()
        }
        resets = len(site.rig.resets)
        yield 10e6  # the trial's watchdog must not bite
        assert len(site.rig.resets) == resets
        assert (yield from read(site, "01 03 0001 0002")) == "01030400070009"

    play_on_copy(booted, script)


def test_a_flash_with_too_little_room_is_left_as_it_was(w5500_image, tmp_path):
    flash = build(tmp_path, OLD)
    sizes = {str(path.relative_to(flash)): path.stat().st_size for path in flash.rglob("*.*")}
    volume = Volume.of(json.loads((ROOT / "boards/w5500_evb_pico.json").read_text()))
    (flash / "log").write_bytes(bytes((volume.blocks - volume.blocks_for(sizes)) * 4080))
    site = boot(w5500_image, flash)
    before = bytes(site.rig.mcu.flash)
    result = play(site, deploy(site, tmp_path, NEW))
    assert "kB free" in result.get("error", "") and bytes(site.rig.mcu.flash) == before, result


@pytest.mark.parametrize("moment", ["sending", "switch", "trial"])
def test_a_power_cut_leaves_one_version_running(booted, tmp_path, moment):
    """host_tests/update cuts at every write, with a stand-in for the chip and the firmware."""

    def script(site):
        before, flash, is_cut = site.rig.files(), site.rig.slow_flash(), False
        deploying = deploy(site, tmp_path, NEW)
        try:
            while True:
                resets, erases = len(site.rig.resets), flash.erases
                if not resets:
                    sent = flash.programs
                yield next(deploying)
                due = {
                    "sending": flash.erases > erases and flash.erases > 2,
                    "switch": flash.programs > sent + 8 and resets == 1,
                    "trial": site.console.count("modboard ready") == 2,
                }
                if due[moment] and not is_cut:
                    is_cut = True
                    site.rig.reset()
        except StopIteration as finished:
            assert is_cut and finished.value["ok"] == (moment != "sending"), finished.value
        yield from site.expect(lambda: site.console.count("up at") > 1, 20000, "the network")
        yield 2e6
        if moment == "sending":
            assert site.rig.files() == before
        else:
            assert json.loads(site.rig.files()["config.good"]) == NEW
        assert (yield from read(site, "01 03 0001 0001")) == "0103020007"

    play_on_copy(booted, script)


@pytest.mark.parametrize("cause", ["ImportError", "hung"])
def test_a_version_that_fails_is_taken_back(booted, tmp_path, cause):
    spoil, command = "open('values.1', 'w').close(); ", MODBOARD
    if cause == "hung":
        (tmp_path / "app.py").write_text(spoil + "__import__('time').sleep(1000)")
    else:
        command = another_release(tmp_path / "release", spoil + "__import__('missing')")

    def script(site):
        before = site.rig.files()
        result = yield from deploy(site, tmp_path, NEW, command)
        assert "old version again" in result["error"] and cause in result["error"], result
        assert site.rig.files() == before
        assert (yield from read(site, "01 03 0001 0001")) == "0103020007"

    play_on_copy(booted, script)
