"""The files in examples/ that act by themselves, and local.json, which does all their jobs."""

import json
import struct
import sys

from . import example, project_file, scenario
from .logic import press, switch
from .sensors import counts, pulses, total
from .switching import lengths, reversals
from .thermometers import ONE


def flow(board, address):
    return struct.unpack(">f", struct.pack(">HH", *(yield from board.read(4, address, 2))))[0]


@scenario(watch=(7,), **example("gate"))
def the_gate_example(board):
    yield from board.write(5, 0, 1)
    while (yield from board.read(1, 0)) == [1]:
        yield from switch(board, False, 1)
    assert 499 <= lengths(board, 7)[0] <= 502, board.edges
    assert (yield from board.read(2, 0)) == [1]


@scenario(watch=(8, 9), **example("blind"))
def the_blind_example(board):
    yield from board.write(5, 0, 1)
    yield from board.wait(1000)
    assert (yield from board.ask("0f 0000 0002 01 03")) == "8f03"
    yield from board.write(5, 1, 1)
    yield from board.wait(31000)
    assert 300 <= reversals(board, (8, 9))[0] <= 303 and 29999 <= lengths(board, 9)[0] <= 30002


@scenario(**example("pressure-sensor"))
def the_pressure_sensor_example(board):
    for milliamps, hundredths in ((0, None), (4, 0), (12, 500), (20, 1000), (22, None), (8, 250)):
        board.bench.analog(26, milliamps * 0.15)
        yield from board.wait(4000)
        reply = yield from board.ask("04 0000 0001")
        assert reply == ("8404" if hundredths is None else f"0402{hundredths:04x}"), milliamps
    board.bench.analog(26, 3)
    yield from board.wait(500)
    assert 690 <= (yield from board.read(4, 0))[0] <= 750, "63% of the way from 250 to 1000"


@scenario(**example("water-meter"))
def the_water_meter_example(board):
    yield from board.ask("10 0000 0002 04 0100 0001")
    for _ in range(31):
        for level, wait in ((False, 1), (True, 1), (False, 498), (True, 1500)):  # it bounces
            board.bench.drive(4, level)
            yield from board.wait(wait)
    assert (yield from total(board)) == 0x1000001 + 31
    assert abs((yield from flow(board, 0)) - 30) < 0.1
    yield from board.restart()
    assert (yield from total(board)) == 0x1000001 + 30, "as it was a minute after the preset"


@scenario(watch=(10,), sensors={ONE: 20.4}, **example("thermostat"))
def the_thermostat_example(board):
    def at(degrees, wait=2000):
        board.wire.set(ONE, degrees)
        yield from board.wait(wait)
        return board.bench.output(10)

    assert (yield from board.ask("04 0000 0001")) == "8404"
    assert not (yield from at(20.4, 59000)) and (yield from at(20.4))
    assert (yield from board.read(4, 0)) == [204]
    assert (yield from at(21.6, 57000)) and (yield from at(21.4, 5000)), "the change was taken back"
    assert not (yield from at(21.5)) and not (yield from at(20.5, 61000))
    yield from board.write(6, 0, 211)
    assert (yield from at(20.5, 10))
    assert not (yield from at(None, 1000)), "going safe does not wait"
    assert (yield from board.ask("04 0000 0001")) == "8404"
    assert not (yield from at(15, 58000)) and (yield from at(15, 3000))
    assert 60000 <= lengths(board, 10)[3] <= 60003


class Tmp102:
    """Stands for the bus too."""

    data = None

    def __init__(self, bus, sda, scl, freq):
        assert (bus, freq) == (0, 100_000)

    def readfrom_mem(self, *request):
        if request != (0x48, 0, 2) or not Tmp102.data:
            raise OSError(5)
        return Tmp102.data


@scenario(
    app=project_file("examples/i2c-sensor/app.py"), from_power_up=True, **example("i2c-sensor")
)
def the_i2c_sensor_example(board):
    sys.modules["machine"].I2C = Tmp102
    yield from board.booted()
    for Tmp102.data, hundredths in ((b"\x19\x40", 2525), (None, 2525), (b"\xe7\x00", -2500)):
        yield from board.wait(1010)
        assert (yield from board.read(4, 0)) == [hundredths & 0xFFFF]
        assert (yield from board.read(2, 0)) == [bool(Tmp102.data)]


@scenario(
    watch=(6, 7, 8, 9, 10),
    sensors={ONE: 18},
    **json.loads(project_file("host_tests/firmware/local.json")),
)
def one_device_does_all_the_jobs(board):
    assert (yield from board.ask("04 0000 0001")) == "8404"
    counts(board, 39321)
    yield from board.ask("0f 0001 0002 01 03")  # the gate, and the blind up
    yield from board.ask("10 0002 0002 04 0100 0001")
    yield from press(board, 100)
    yield from board.write(5, 3, 1)
    yield from pulses(board, 300, 10, pin=4)
    assert (yield from board.read(1, 0, 5)) == [1, 0, 0, 1, 0]
    assert (yield from board.read(4, 0, 2)) == [500, 180]
    assert abs((yield from flow(board, 2)) - 6000) < 30
    assert 499 <= lengths(board, 7)[0] <= 503 and 300 <= reversals(board, (8, 9))[0] <= 304
    yield from press(board, 2100)
    assert (yield from board.read(1, 0, 5)) == [0, 0, 0, 0, 0]
    assert (yield from board.ask("05 0004 ff00")) == "8502"
    yield from board.write(6, 0, 190)
    yield from board.wait(1100)
    yield from board.write(5, 2, 1)
    yield from board.restart()
    assert (yield from board.read(3, 0)) == [190]
    assert (yield from board.read(3, 2, 2)) == [0x100, 301]
    yield from board.wait(60100)
    assert board.bench.driven_high() == [10]
    board.wire.set(ONE, None)
    yield from board.wait(1000)
    assert not board.bench.driven_high() and (yield from board.read(4, 1)) == [180]
