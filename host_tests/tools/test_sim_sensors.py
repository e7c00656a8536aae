"""The simulator drives thermometers, ADCs and counters, and the commands show what they read."""

import json
import subprocess

import pytest

from harness import MODBOARD, ROOT, free_port, wait_until

ONE, TWO = "28ff641e0f160390", "28a1b2c3d4e5f6ac"
DEGREES = {"ds18b20": 15, "type": "int16", "scale": 0.1, "on_lost": -99}


def config(port):
    return {
        "board": "pico_w",
        "servers": [{"transport": "tcp", "port": port}],
        "coils": [{"address": 0, "pin": 6, "formula": "room < 15 and bar > 2 and water > 0"}],
        "holding_registers": [{"address": 0, "name": "water", "counter": 4}],
        "input_registers": [
            {"address": 0, "name": "room", "id": ONE, **DEGREES}
            | {"unit_of_measurement": "°C", "description": "By the door"},
            {"address": 1, "name": "outside", "id": TWO, **DEGREES},
            {"address": 2, "name": "bar", "adc": 26, "on_lost": "refuse"}
            | {"calibration": [[0, 0], [65535, 10]], "valid": [100, 65535]},
        ],
    }


def test_by_flags_and_json(start_sim, modboard, tmp_path):
    port = free_port()
    sim = start_sim(config(port), "--pin", f"15:{TWO}=-3.5")
    board = f"tcp://127.0.0.1:{sim.port(port)}", "--config", tmp_path / "config.json"

    def shown():
        return [line.split()[2:] for line in modboard("read", *board).out.splitlines()]

    wait_until(lambda: ["outside", "-3.5"] in shown(), 30)
    assert ["room", "20.0", "°C", "By", "the", "door"] in shown() and ["bar", "lost"] in shown()
    sim.send(pin=15, id=ONE, value=12.5)
    for pin, value in ((26, 32768), (4, 1), (4, 0)):
        sim.drive(pin, value)
    wait_until(lambda: sim.pins[6] == 1, 30)
    assert "room = 12.5 °C (By the door)" in modboard("monitor", *board, "room", "--limit", 1).out
    sim.drive(15, None)
    wait_until(lambda: sim.pins[6] == 0 and ["outside", "-99.0"] in shown(), 30)
    for command in ({"value": 126}, {"value": True}, {}, {"value": 1, "id": "28"}):
        sim.send(pin=15, **command)
    wait_until(lambda: len(sim.errors) == 4)
    assert "-55 to 125" in sim.errors[0]["error"] and TWO in sim.errors[3]["error"]


def test_by_keys(write_config):
    path = write_config(**config(free_port()))
    pipe = subprocess.PIPE
    with subprocess.Popen([*MODBOARD, "sim", path], stdin=pipe, stdout=pipe, text=True) as sim:
        try:
            keys = {}
            for line in sim.stdout:
                if line.startswith(("holding_registers", "input_registers")):
                    keys[line.split()[2]] = line.split()[-1]
                if len(keys) == 4:
                    break
            # From 20 degrees, the steps are 30, 60, removed and -10.
            for presses, level in ((["room"] * 4 + ["bar", "water"], 1), (["bar"] * 4, 0)):
                sim.stdin.write("".join(keys[name] for name in presses))
                sim.stdin.flush()
                assert f"pin 6 = {level}\n" in sim.stdout
        finally:
            sim.terminate()


@pytest.mark.parametrize(
    "name", ["wall-button", "gate", "blind", "pressure-sensor", "water-meter", "thermostat"]
)
def test_the_examples_have_no_warnings_and_show_their_units(modboard, name):
    path = ROOT / "examples" / name / "config.json"
    given = json.loads(path.read_text(encoding="utf-8"))
    units = [entry["unit_of_measurement"] for entry in given.get("input_registers", ())]
    for result in (modboard("check", "--strict", path), modboard("map", path)):
        assert result.code == 0 and set(units) <= set(result.out.split()), result


def test_check_sums_up_the_rules_and_interlocks(modboard):
    roles = modboard("check", ROOT / "host_tests/firmware/local.json", "--json").json["roles"]
    assert "interlock: up, down, with a pause of 300 ms" in roles
    assert "rule: when button for 2000 ms, set down, up" in roles
