"""What needs real sockets or a real restart, and a short soak."""

import json
import platform
import subprocess
import sys

import pytest
from pymodbus.client import ModbusTcpClient

from harness import ROOT, free_port, rtu, wait_until
from port_models.launch import find_micropython

HANGS_ON_A_WRITE = """
import asyncio, time
async def main(device):
    while not device["hang"]:
        await asyncio.sleep(0.02)
    time.sleep(60)
"""


def test_listeners_return_after_the_network_does_and_serial_never_stops(start_sim):
    port = free_port()
    config = {
        "board": "pico_w",
        "network": {"ssid": "plant", "password": "s3cret-word"},
        "servers": [{"transport": "rtu"}, {"transport": "tcp", "port": port}],
        "input_registers": [{"address": 0, "status": True}],
        "log": "debug",
    }
    sim = start_sim(config)
    line, old = sim.line(), sim.tcp(port)
    assert old.ask("06 0000 002a") == "06 00 00 00 2a"
    for up, faults in ((False, "0004"), (True, "0000")):
        sim.send(network=up)
        wait_until(lambda: line.ask(rtu("01 04 0006 0001")) == rtu("01 04 02" + faults))  # noqa: B023
    assert old.receive() == b""
    assert sim.tcp(port).ask("03 0000 0001") == "03 02 00 2a"
    assert "the link is down" in sim.console and "s3cret" not in sim.console


def test_pymodbus_sees_the_fail_safe_and_saved_values_after_a_watchdog_reset(start_sim):
    port = free_port()
    config = {
        "board": "pico_w",
        "servers": [{"transport": "tcp", "port": port}],
        "holding_registers": [{"address": 0, "persist": True}, {"address": 1, "name": "hang"}],
        "input_registers": [{"address": 0, "status": True}],
        "failsafe": {"timeout_ms": 300, "heard": "writes"},
        "storage": {"delay_ms": 0},
        "watchdog": {"timeout_ms": 5000},
    }
    sim = start_sim(config, app=HANGS_ON_A_WRITE)
    with ModbusTcpClient("127.0.0.1", port=sim.port(port), timeout=10) as master:
        master.write_register(0, 42)
        master.write_coil(0, True)
        wait_until(lambda: sim.history[-2:] == [("LED", 1), ("LED", 0)])
        assert master.read_coils(0).bits[0] is False
        wait_until((sim.flash / "values.1").exists)
        master.write_register(1, 1)
    sim.await_ready()
    with ModbusTcpClient("127.0.0.1", port=sim.port(port), timeout=10) as master:
        assert master.read_holding_registers(0, count=2).registers == [42, 0]
        assert master.read_input_registers(2).registers == [3]


@pytest.mark.skipif(
    not find_micropython() or platform.machine() != "x86_64",
    reason="its heaps are sized for x86-64",
)
def test_a_short_soak():
    command = [sys.executable, ROOT / "host_tests/soak" / "run.py", "--requests", "2500"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert [json.loads(line)["failures"] for line in result.stdout.splitlines()] == [[], []]
