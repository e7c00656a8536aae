"""Clients, polls and routes from JSON: what `check` says, and whole devices running."""

import contextlib
import json

import pytest
from master_peers import Device, Pymodbus

from harness import rtu, wait_until
from modboard.config.checker import load
from modboard_tools.resources import read_board

READ = {"read": "holding_registers", "address": 0, "local": "holding_registers", "local_address": 0}
BUS = {"board": "pico", "servers": [], "clients": {"bus": {"transport": "rtu"}}}


@pytest.fixture
def check(tmp_path):
    def check(config):
        path = tmp_path / "checked.json"
        path.write_text(json.dumps(config))
        return load(str(path), find_board=lambda name: read_board(name, tmp_path))

    return check


def polling(command=None, **table):
    return {"polls": [{"client": "bus", "commands": [READ | (command or {})], **table}]}


def routing(*routes):
    return {"routes": [{"client": "bus", **route} for route in routes]}


@pytest.mark.parametrize(
    ("config", "place", "cause"),
    [
        (polling(client="buss"), "polls[0].client", "no client"),
        (polling({"count": 17}), "polls[0].commands[0]", "0 to 16 are not all in the map"),
        (polling({"address": 65535, "count": 2}), "polls[0].commands[0]", "count"),
        (polling({"local": "coils"}), "polls[0].commands[0]", "bits copy only to bits"),
        (polling({"write": "coils"}), "polls[0].commands[0]", "either read or write"),
        (polling({"function": 4}), "polls[0].commands[0]", "function 4"),
        (polling({"trigger": "change"}), "polls[0].commands[0]", "commands that write"),
        (polling({"request_coil": 9}), "polls[0].commands[0]", "coils 9"),
        (polling({"on_lost": "keep"}), "polls[0].commands[0].on_lost", "hold"),
        (polling(unit=0), "polls[0].commands[0]", "broadcast"),
        (polling(health={"local": "coils", "local_address": 0}), "polls[0].health", "0 to 2"),
        (routing({"units": ["9-2"]}), "routes[0].units[0]", "range"),
        (routing({"units": [255]}), "routes[0].units[0]", "unit"),
        (routing({"units": []}), "routes[0].units", "empty"),
        (routing({"units": ["2-9"]}, {"units": [9]}), "routes[1].units", "routed twice"),
        (routing({"units": ["2-9"], "to_unit": 250}), "routes[0].to_unit", "past 255"),
        ({"servers": [{"transport": "rtu"}]}, "clients.bus.line", "servers[0] has the line"),
        ({"clients": {"a": {"transport": "rtu", "port": 1}}}, "clients.a.port", "does not apply"),
    ],
)
def test_a_mistake_is_named(check, config, place, cause):
    (message,) = check(BUS | config).problems.messages
    assert message.startswith(place + ":") and cause in message


def networked(board, servers, tcp=0, udp=0):
    kinds = ["tcp"] * tcp + ["udp"] * udp
    return {
        "board": board,
        "servers": [{"transport": kind, "port": 600 + n} for n, kind in enumerate(servers)],
        "clients": {
            f"c{n}": {"transport": kind, "host": "192.0.2.9"} for n, kind in enumerate(kinds)
        },
    }


@pytest.mark.parametrize(
    ("config", "shared", "connections"),
    [
        (networked("pico_w", [], tcp=5, udp=2), {}, []),
        (networked("pico_w", [], tcp=16, udp=3), {"tcp": 5, "udp": 2}, []),
        (networked("pico_w", ["tcp"]), {}, [4]),
        (networked("pico_w", ["tcp"], tcp=16), {"tcp": 1}, [3]),
        (networked("pico_w", ["tcp", "tcp", "udp"], tcp=1, udp=2), {"udp": 1}, [1, 2, 4]),
        (networked("esp32", ["tcp"], tcp=16, udp=2), {"tcp": 3, "udp": 1}, [4]),
    ],
)
def test_sockets_are_shared(check, config, shared, connections):
    plan = check(config)
    assert (plan.problems.messages, plan.config["network"].get("client_sockets", {})) == (
        [],
        shared,
    )
    assert [server.get("max_clients", 4) for server in plan.config["servers"]] == connections
    assert sum("take turns" in note for note in plan.notes) == len(shared)


@pytest.mark.parametrize(
    "config",
    [
        networked("pico_w", ["tcp"] * 4, tcp=1),
        networked("pico_w", ["udp"] * 2, udp=1),
        networked("pico_w", ["udp"] * 3),
        networked("esp32", ["tcp"] * 5),
    ],
)
def test_too_many_sockets_are_refused(check, config):
    (message,) = check(config).problems.messages
    assert "more sockets" in message


def test_all_roles_at_once(start_sim):
    """A slave on RTU and TCP that mirrors a PLC, drives a relay from its switch, and routes."""
    with contextlib.closing(Pymodbus("tcp")) as plc:
        switch = {"local": "discrete_inputs", "local_address": 0}
        lamp = {"local": "coils", "local_address": 0}
        sim = start_sim(
            {
                "board": "pico_w",
                "serial": {"rs485": {"baud": 115200}, "field": {"uart": 1, "baud": 115200}},
                "servers": [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp"}],
                "clients": {
                    "bus": {"transport": "rtu", "line": "field", "retries": 2},
                    "plc": {"transport": "tcp", "host": "127.0.0.1", "port": plc.port},
                },
                "polls": [
                    {"client": "plc", "unit": 2, "cycle_ms": 10, "commands": [READ]},
                    {
                        "client": "bus",
                        "unit": 5,
                        "cycle_ms": 0,
                        "commands": [
                            {"read": "coils", "address": 1, **lamp},
                            {"write": "coils", "address": 0, "trigger": "change", **switch},
                        ],
                    },
                ],
                "routes": [
                    {"units": [5], "client": "bus"},
                    {"units": [6], "client": "plc", "to_unit": 3},
                ],
            }
        )
        with contextlib.closing(Device("rtu", sim.ready["serial"]["field"])) as device:
            client, wire = sim.tcp(), sim.line("rs485")
            wait_until(lambda: client.ask("03 0000 0001") == "03 02 07 d0")
            for on in (1, 0, 1):
                sim.drive(3, 1 - on)
                assert client.ask(f"05 0001 {0xFF00 * on:04x}", 5).startswith("05")
                assert wire.ask(rtu("01 03 0000 0001")) == rtu("01 03 02 07D0")
                assert wire.ask(rtu("06 03 0000 0001")) == rtu("06 03 02 0BB8")
                wait_until(lambda on=on: sim.pins["LED"] == device.bits[5, 0] == on)
    assert "Traceback" not in sim.console


def test_16_devices_and_256_commands_run_in_a_small_heap(start_sim):
    """Objects are twice a board's size here. The chip's test holds the same to 150 kB."""

    def table(unit):
        commands = [
            READ | {"address": 10 * n, "count": 2, "local_address": 32 * (unit - 1) + 2 * n}
            for n in range(16)
        ]
        health = {"local": "discrete_inputs", "local_address": 3 * (unit - 1)}
        options = {"cycle_ms": 200, "retry_ms": 200, "on_lost": "clear", "health": health}
        return {"client": "bus", "unit": unit, "commands": commands, **options}

    config = {
        "board": "pico",
        "serial": {"rs485": {"baud": 115200}, "field": {"uart": 1, "baud": 115200, "gap_us": 0}},
        "clients": {"bus": {"transport": "rtu", "line": "field", "timeout_ms": 300}},
        "holding_registers": [{"address": 0, "count": 512}],
        "discrete_inputs": [{"address": 0, "count": 48}],
        "polls": [table(unit) for unit in range(1, 17)],
    }
    sim = start_sim(config, "--heap-kb", "270")
    wire = sim.line("rs485")

    def mirrored(unit):
        words = [f"{1000 * unit + 10 * n + half:04x}" for n in range(16) for half in (0, 1)]
        return wire.ask(rtu(f"01 03 {32 * unit - 32:04x} 0020")) == rtu("01 03 40" + "".join(words))

    with contextlib.closing(Pymodbus("rtu", sim.ready["serial"]["field"])):
        for unit in range(1, 17):
            wait_until(lambda unit=unit: mirrored(unit), 40)
        assert wire.ask(rtu("01 02 0000 0030")) == rtu("01 02 06" + "DB B6 6D" * 2)
    assert "Error" not in sim.console


def test_a_command_that_starts_to_fail_is_logged_once(start_sim):
    read = {"read": "coils", "address": 7, "local": "coils", "local_address": 0}
    poll = {"client": "bus", "unit": 5, "cycle_ms": 10, "commands": [read]}
    client = {"transport": "rtu", "line": "rs485", "timeout_ms": 9000}
    sim = start_sim({"board": "pico", "servers": [], "clients": {"bus": client}, "polls": [poll]})
    wire = sim.line()
    for _ in range(4):
        assert wire.read() == rtu("05 01 0007 0001")
        wire.write(rtu("05 81 02"))
    wait_until(lambda: "poll of unit 5, address 7: exception 2" in sim.console)
    assert sim.console.count("poll of unit") == 1
