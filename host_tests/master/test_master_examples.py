"""The files in examples/, as they are."""

import contextlib
import json
import struct

import pytest
from master_peers import Device, Pymodbus
from pymodbus.client import ModbusTcpClient

from harness import ROOT, Sim, free_port, rtu, wait_until
from modboard.config.checker import load
from modboard_tools.resources import read_board

EXAMPLES = ROOT / "examples"


def example(name):
    return (EXAMPLES / name).read_bytes()


@pytest.mark.parametrize(
    "path", sorted(EXAMPLES.glob("*/*.json")), ids=lambda path: path.parent.name
)
def test_it_passes_the_check_and_is_described(path):
    assert (
        load(str(path), find_board=lambda name: read_board(name, path.parent)).problems.messages
        == []
    )
    assert path.relative_to(EXAMPLES).as_posix() in (EXAMPLES / "README.md").read_text()


def test_coils_to_leds(start_sim):
    sim = start_sim(example("coils-to-leds/config.json"))

    def leds():
        return [sim.pins.get(pin) for pin in ("LED", 10, 11, 12)]

    with contextlib.closing(Pymodbus("rtu", sim.ready["serial"]["rs485"])):
        wait_until(lambda: leds() == [1, 0, 1, 1], 20)
    wait_until(lambda: leds() == [0, 0, 0, 0], 20)


def test_remote_io_pair(start_sim, tmp_path):
    slave = start_sim(example("remote-io-pair/slave.json"), folder=tmp_path / "slave")
    line = "rs485=" + slave.ready["serial"]["rs485"]
    with Sim(example("remote-io-pair/master.json"), tmp_path, "--line", line) as master:
        for near, far in ((master, slave), (slave, master)):
            for level in (0, 1, 0):
                near.drive(3, level)
                wait_until(lambda far=far, level=level: far.pins["LED"] == 1 - level, 20)
    wait_until(lambda: slave.pins["LED"] == 0)


def test_energy_meters(start_sim):
    sim = start_sim(example("energy-meters/config.json"))
    client = sim.tcp()

    def meter(unit):
        reply = client.ask(struct.pack(">BHH", 4, 100 * unit, 6))
        return struct.unpack(">3f", bytes.fromhex(reply)[2:])

    with contextlib.closing(Device("rtu", sim.ready["serial"]["rs485"])) as meters:
        for unit in (1, 2, 3):
            for address, value in ((0, 230.5), (12, 100.0 * unit), (342, 7.25)):
                high, low = struct.unpack(">HH", struct.pack(">f", value))
                meters.registers.update({(unit, address): high, (unit, address + 1): low})
        wait_until(lambda: all(meter(n) == (230.5, 100 * n, 7.25) for n in (1, 2, 3)), 30)
        meters.dead.add(2)
        wait_until(lambda: client.ask("02 0000 0009") == "02 02 eb 00", 20)
        assert [meter(2), meter(3)] == [(0, 0, 7.25), (230.5, 300, 7.25)]


def test_grid_meter(start_sim):
    config, port = json.loads(example("grid-meter/config.json")), free_port()
    config["clients"]["lan"] |= {"host": "127.0.0.1", "port": port}
    inverter = start_sim(config).line()
    read, refusal = rtu("01 04 0000 000E"), rtu("01 84 04")
    assert inverter.ask(read) == refusal
    with contextlib.closing(Device("tcp", port=port)) as meter:
        meter.registers.update({(1, 100): 2305, (1, 101): 650, (1, 107): 1500})
        served = struct.pack(">3Bf8xf8xf", 1, 4, 28, 230.5, 6.5, -1500)
        wait_until(lambda: inverter.ask(read) == rtu(served), 20)
        assert set(meter.seen()) == {"03 00 64 00 08"}
    wait_until(lambda: inverter.ask(read) == refusal)


def test_tcp_to_rtu_gateway(start_sim):
    sim = start_sim(example("tcp-to-rtu-gateway/config.json"))
    with (
        contextlib.closing(Pymodbus("rtu", sim.ready["serial"]["rs485"])),
        ModbusTcpClient("127.0.0.1", port=sim.port(), timeout=20) as client,
    ):
        assert client.read_holding_registers(3, count=2, device_id=1).registers == [1003, 1004]
        assert not client.write_coil(0, True, device_id=247).isError()
        wait_until(lambda: sim.pins["LED"] == 1)
