"""`read` and `monitor` on a board that refuses some values: units, descriptions, and "lost"."""

import pytest

from harness import Sim, free_port

PORT = free_port()
CONFIG = {
    "board": "w5500_evb_pico",
    "servers": [{"transport": "tcp", "port": PORT}],
    "input_registers": [
        {"address": 0, "name": "volts", "type": "float32", "value": 230.5}
        | {"unit_of_measurement": "V", "description": "At the gate"},
        {"address": 2, "name": "watts", "type": "float32", "unit_of_measurement": "W"},
        {"address": 4, "name": "amps", "type": "float32", "count": 2, "value": [1.5, 2.5]},
    ],
}
APP = """
import modbus

def refuse():
    raise modbus.ModbusException(4)

def setup(device):
    device.on_read("watts", refuse)
"""


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    with Sim(CONFIG, folder, app=APP) as sim:
        yield f"tcp://127.0.0.1:{sim.port(PORT)}", "--config", folder / "config.json"


def test_a_lost_value_does_not_cost_its_neighbours_in_one_request(modboard, board):
    result = modboard("read", *board, "input:0", "--type", "float32", "--count", 4, "--bare")
    assert result.out.split() == ["230.5", "lost", "1.5", "2.5"]
    result.failed(4, "1 of 4", "exception 4")


def test_read_by_name(modboard, board):
    lines = [line.split()[2:] for line in modboard("read", *board).out.splitlines()]
    assert ["volts", "230.5", "V", "At", "the", "gate"] in lines
    assert ["watts", "lost", "W"] in lines and ["amps[1]", "2.5"] in lines

    (answer,) = modboard("read", *board, "volts", "watts", "--json").events
    volts, watts = answer["values"]
    assert not answer["ok"] and watts["lost"] and watts["value"] is None
    assert volts == {"table": "input_registers", "address": 0, "name": "volts", "value": 230.5} | {
        "unit_of_measurement": "V",
        "description": "At the gate",
    }


def test_monitor(modboard, board):
    result = modboard("monitor", *board, "volts", "watts", "--limit", 2, "--interval-ms", 0)
    assert result.code == 4
    assert [line.split(" ", 3)[3] for line in result.out.splitlines()] == [
        "volts = 230.5 V (At the gate)",
        "watts = lost",
    ]
    event = modboard("monitor", *board, "input:0", "--count", 6, "--limit", 1, "--json").events[0]
    assert [each.get("lost", False) for each in event["values"]] == [0, 0, 1, 1, 0, 0]
