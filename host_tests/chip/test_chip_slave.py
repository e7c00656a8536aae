"""The firmware as `modboard build` ships it, on the emulated Pico."""

import json
import shutil
import subprocess

import mpy_cross
import pytest

from harness import MODBOARD, ROOT, rtu
from pico_rig import Pico, execute

LED, DE, SWITCH = 25, 2, 3


def build(folder, config, app=None):
    (folder / "config.json").write_text(json.dumps(config))
    if app:
        (folder / "app.py").write_text(app)
    command = [*MODBOARD, "build", folder / "config.json", "--out", folder / "flash"]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "flash"


def boot(image, flash, baud):
    pico = Pico(image, flash, baud=baud, de_pin=DE)
    pico.run_until_printed(b"modboard ready", 5e6)
    return pico


def test_default_pico_switches_its_led_and_stops_safely(pico_image, tmp_path):
    pico = Pico(pico_image, build(tmp_path, {"board": "pico"}), baud=19200, de_pin=DE)
    led = pico.watch(LED)
    pico.run_until_printed(b"modboard ready", 5e6)
    assert not any(high for _, high in led + pico.line.de_edges)

    seen = pico.exchange(bytes.fromhex("01 05 0000 ff00 8c3a"))
    assert seen.reply.hex() == "01050000ff008c3a"
    assert led[-1][1]
    assert led[-1][0] < pico.line.sent[0][0], "the pin changes before the reply leaves"
    assert seen.turnaround_us >= 2005
    assert seen.de_lead_us > 0
    assert seen.de_lag_us >= 0

    for level, closed in ((False, "01"), (True, "00")):
        pico.drive(SWITCH, level)
        assert pico.exchange(rtu("01 02 0000 0001")).reply == rtu("01 02 01" + closed)
    assert pico.exchange(rtu("02 05 0000 0000"), timeout_us=20e3).reply == b""
    assert pico.output(LED)

    loaded = execute(pico, "import sys; print(*sys.modules)").split()  # this is a Ctrl-C too
    assert "modbus.core.loops_viper" in loaded
    unwanted = ("socket", "config", "poll", "web", "plain", "startup")
    assert not [name for name in loaded if any(word in name for word in unwanted)]
    assert not pico.output(LED)
    assert not pico.output(DE)


def test_a_config_broken_on_the_board_leaves_outputs_off_and_the_repl_up(pico_image, tmp_path):
    flash = build(tmp_path, {"board": "pico"})
    (flash / "config.json").write_text(
        '{"board": "pico", "coils": [{"address": 0, "pin": "LED", "value": true, "invrt": 1}]}'
    )
    pico = Pico(pico_image, flash, baud=19200, de_pin=DE)
    led = pico.watch(LED)
    pico.run_until_printed(b">>>", 5e6)
    assert b'coils[0].invrt: unknown key; did you mean "invert"?' in pico.console
    assert not any(high for _, high in led)
    assert execute(pico, "print(6 * 7)").strip() == "42"


_COLLECTING_APP = """
import asyncio, gc
async def main(device):
    ballast = [bytearray(20) for _ in range(600)]  # makes each collection several milliseconds
    while ballast:
        gc.collect()
        await asyncio.sleep_ms(0)
"""


def test_de_drops_on_time_during_garbage_collection(pico_image, tmp_path):
    config = {"board": "pico", "serial": {"rs485": {"baud": 115200}}}
    pico = boot(pico_image, build(tmp_path, config, _COLLECTING_APP), 115200)
    pico.run(100e3)
    for count in range(1, 17):
        seen = pico.exchange(rtu(f"01 03 0000 {count:04x}"))
        assert seen.reply == rtu(f"01 03 {count * 2:02x}" + "0000" * count)
        assert 0 <= seen.de_lag_us <= 50  # simulated time, so this holds on any PC


@pytest.mark.parametrize("baud", [230400, 460800])
def test_fast_replies_leave_whole_around_the_size_of_the_fifo(pico_image, tmp_path, baud):
    config = {
        "board": "pico",
        "serial": {"rs485": {"baud": baud}},
        "holding_registers": [{"address": 0, "count": 125}],
    }
    pico = boot(pico_image, build(tmp_path, config), baud)
    for count in (*range(1, 48), 125):
        seen = pico.exchange(rtu(f"01 03 0000 {count:04x}"), timeout_us=10e3)
        assert seen.reply == rtu(f"01 03 {count * 2:02x}" + "0000" * count)
        assert seen.longest_gap_us < 1
        assert seen.de_lag_us >= 0


def test_a_shorter_gap_is_opt_in(pico_image, tmp_path):
    config = {"board": "pico", "serial": {"rs485": {"baud": 115200, "gap_us": 0}}}
    seen = boot(pico_image, build(tmp_path, config), 115200).exchange(rtu("01 03 0000 0001"))
    assert seen.reply == rtu("01 03 02 0000")
    assert seen.turnaround_us < 1750


_COUNTING_APP = """
import asyncio
async def main(device):
    while True:
        device["turns"] += 1
        await asyncio.sleep_ms(50)
"""


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("baud", [9600, 115200, 460800])
def test_no_request_is_lost_on_a_busy_bus(pico_image, tmp_path, baud):
    """Every request length from 10 to 255, each straight after another slave's exchange."""
    read = {"read": "holding_registers", "address": 0, "local": "holding_registers"}
    config = {
        "board": "pico",
        "serial": {"rs485": {"baud": baud}, "field": {"uart": 1, "de": 6, "baud": 115200}},
        "coils": [{"address": 0, "count": 1968}],
        "holding_registers": [{"address": 0}, {"address": 1, "name": "turns"}],
        "clients": {"bus": {"transport": "rtu", "line": "field"}},
        "polls": [
            {
                "client": "bus",
                "unit": 5,
                "cycle_ms": 20 if baud > 9600 else 250,
                "commands": [read | {"local_address": 0}],
            }
        ],
    }
    pico = boot(pico_image, build(tmp_path, config, _COUNTING_APP), baud)
    pico.connect(1, de_pin=6).respond(lambda request: (rtu("05 03 02 002a"), 1750))
    gap_us = max(1750, 38.5e6 / baud)
    for size in range(1, 247):
        theirs = (247 - size) // 2 + 1 if baud > 9600 else 1
        for frame in (f"02 03 0000 {theirs:04x}", f"02 03 {theirs * 2:02x}" + "0103" * theirs):
            pico.send(rtu(frame))
            pico.run(gap_us)
        header = f"01 0f 0000 {size * 8:04x}"
        seen = pico.exchange(rtu(f"{header} {size:02x}" + f"{size:02x}" * size))
        assert seen.reply == rtu(header), f"a request of {size + 9} bytes"
        assert seen.turnaround_us >= gap_us
        assert seen.de_lag_us >= 0
    assert pico.line.collisions == pico.line.uart.overruns == 0
    reply = pico.exchange(rtu("01 03 0000 0002")).reply
    assert reply[3:5] == b"\x00\x2a", "the second line was polling"
    assert int.from_bytes(reply[5:7], "big") > 10, "app.py was running"


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("tests/test_*.py")))
def test_file_passes_on_the_chip(pico_image, tmp_path, name):
    """Here integers have 31 bits, and floats single precision."""
    flash = build(tmp_path, {"board": "w5500_evb_pico"})  # which gets every module, and loose
    shutil.copytree(ROOT / "boards", flash / "boards")
    for path in ROOT.glob("tests/*.py"):  # compiled here to spare the emulator, asserts and all
        target = flash / f"{path.stem}.mpy"
        subprocess.run([mpy_cross.mpy_cross, "-s", path.name, "-o", target, path], check=True)
    (flash / "main.py").write_text(f"import run\nrun.run('.', ['{name}'])\n")
    pico = Pico(pico_image, flash)
    pico.run_until_printed(b">>>", 120e6)
    console = pico.console.decode()
    assert " passed, 0 failed" in console, console
    assert ": 0 passed" not in console
