"""Local behaviour with the chip's own floats, integers, interrupts and 1-Wire driver."""

import json
import struct

from test_chip_slave import build

from harness import ROOT, rtu
from pico_rig import Pico, thermometers

ONE, TWO = "28ff641e0f160390", "28a1b2c3d4e5f6ac"
BUTTON, METER, LAMP, GATE, UP, DOWN, HEATER, WIRE = 3, 4, 6, 7, 8, 9, 10, 15


def test_one_device_does_all_the_jobs(pico_image, tmp_path):
    config = json.loads((ROOT / "host_tests/firmware/local.json").read_text())
    config["coils"][4]["min_off_ms"] = 500
    config["input_registers"][1]["id"] = ONE
    config["input_registers"] += [
        {"address": 4, "ds18b20": WIRE, "id": TWO, "type": "int16", "scale": 0.01},
        {"address": 5, "formula": "water + 1", "type": "uint32"},
    ]
    pico = Pico(pico_image, build(tmp_path, config), baud=19200, de_pin=2)
    wire = thermometers.attach(pico, WIRE, {ONE: 20.4, TWO: -10.25})
    gate, up, down = (pico.watch(pin) for pin in (GATE, UP, DOWN))
    pico.drive(BUTTON, True)

    def ask(pdu):
        return pico.exchange(rtu("01" + pdu)).reply[1:-2]

    pico.run_until_printed(b"modboard ready")
    assert ask("04 0000 0001").hex() == "8404"
    pico.analog(26, 3.3 * 0.6)
    ask("10 0002 0002 04 ffff 0001")
    ask("0f 0001 0002 01 03")
    assert ask("0f 0002 0002 01 03").hex() == "8f03"
    ask("05 0003 ff00")
    pico.drive(BUTTON, False)
    pico.drive(BUTTON, True, pico.now_us + 50e3)
    for half in range(400):
        pico.drive(METER, not half & 1, pico.now_us + half * 500)
    pico.run(1.5e6)

    pressure, room, flow, outside, more = struct.unpack(">hhfhI", ask("04 0000 0007")[2:])
    assert (pressure, room, outside, more) == (500, 204, -1025, 0xFFFF0001 + 201) and flow > 0
    assert all(pico.output(pin) for pin in (LAMP, DOWN, HEATER)) and not wire.bad_pulses
    assert abs(gate[1][0] - gate[0][0] - 500e3) < 5e3 and down[0][0] - up[1][0] >= 300e3

    wire.set(ONE, None)
    pico.run(1.1e6)
    assert not pico.output(HEATER)
    pico.console.clear()
    pico.reset()
    pico.run_until_printed(b"modboard ready")
    assert ask("03 0002 0002").hex() == "0304ffff00c9" and not pico.output(DOWN)
