"""Images that were built with manifest.py, with the rest put on them in each way that there is."""

import gzip
import json
import subprocess

import pytest

from harness import MODBOARD, rtu
from lan.emulated import build, play, power_up
from lan.models import configuration
from lan.scenarios import body_of, browse
from lan_rig import SSID
from pico_rig import Bridge, Pico
from pico_rig.flash import as_uf2


def modboard(folder, command, config, *flags):
    (folder / "config.json").write_text(json.dumps(config))
    arguments = [*MODBOARD, command, "config.json", "--json", *flags]
    result = subprocess.run(arguments, cwd=folder, capture_output=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def deploy(folder, pico, config):
    pico.run_until_printed(b">>> ")
    with Bridge(pico) as bridge:
        return modboard(folder, "deploy", config, "--port", bridge.url, "--timeout-ms", "300000")


def as_one_file(folder, image, config):
    (folder / "frozen.uf2").write_bytes(as_uf2(image))
    return folder / modboard(folder, "build", config, "--uf2", "frozen.uf2")["out"]


def fetch(site, line, body=""):
    stream = browse(site, line, body)
    yield from site.expect(lambda: body_of(stream), 10000, line)
    return body_of(stream)


def look_at_the_page(site):
    yield from site.expect(lambda: "up at" in site.console, 30000, "the network")
    assert b"<script" in gzip.decompress((yield from fetch(site, "GET /")))
    assert json.loads((yield from fetch(site, "GET /api/status")))["unit"] == 1


def add_a_feature(site, config):
    edited = json.dumps(config | {"input_registers": [{"address": 0, "formula": "6 * 7"}]})
    assert json.loads((yield from fetch(site, "POST /api/config", edited)))["saved"]
    site.rig.console.clear()
    yield from site.expect(lambda: "up at" in site.console, 30000, "the restart")
    master = yield from site.connect()
    assert (yield from site.ask(master, "01 04 0000 0001", 1000)) == "010402002a"
    assert "rror" not in site.console


def test_a_pico_gets_no_code_from_a_deploy(frozen_image, tmp_path):
    pico = Pico(frozen_image("PICO", "RPI_PICO"), de_pin=2)
    result = deploy(tmp_path, pico, {"board": "pico"})
    assert not [path for path in result["copied"] if path.endswith((".mpy", ".pack"))]
    request = rtu("01 05 0000 ff00")
    assert pico.exchange(request).reply == request and pico.output(25)


@pytest.mark.parametrize("way", ["deploy", "uf2", "folder"])
def test_the_page_on_a_w5500(frozen_image, tmp_path, way):
    image, config = frozen_image("W5500", "W5500_EVB_PICO"), configuration("rp2", "page")
    if way == "uf2":
        image = as_one_file(tmp_path, image, config)
    site = power_up(image, build(tmp_path, config) if way == "folder" else None)
    if way == "deploy":
        deploy(tmp_path, site.rig, config)
        del site.rig.console[: site.rig.console.rindex(b"soft reboot")]  # the copying is not text
    play(site, look_at_the_page(site))
    play(site, add_a_feature(site, config))


@pytest.mark.timeout(2400)  # loading the radio's firmware takes the emulator minutes
def test_the_page_on_a_pico_w(frozen_image, tmp_path):
    config = configuration("rp2", "page") | {"board": "pico_w", "network": {"ssid": SSID}}
    config["coils"] = [{"address": 0, "pin": 6}]
    image = as_one_file(tmp_path, frozen_image("PICO_W", "RPI_PICO_W"), config)
    site = power_up(image, None, wifi=True)
    play(site, look_at_the_page(site))
