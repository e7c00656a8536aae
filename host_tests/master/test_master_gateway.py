"""Routes, from a configuration: every pairing, and the rules of the queue."""

import contextlib
import socket
import time

import pytest
from master_peers import SERIAL, TRANSPORTS, Device, Pymodbus, frame, unframe
from pymodbus.client import ModbusTcpClient

from harness import Sim, mbap, rtu, wait_until

UNITS = {"rtu": 20, "ascii": 20, "rtu-over-tcp": 30, "tcp": 40, "udp": 50}
PORTS = {"tcp": 502, "udp": 502, "rtu-over-tcp": 503}
LINES = {"rs485": {"baud": 115200}, "field": {"uart": 1, "baud": 115200}}
READ = "03 00 00 00 01"


def ask(sim, transport, unit, pdu):
    request = frame(transport, unit, pdu, 0x1234)
    with contextlib.ExitStack() as stack:
        if transport in SERIAL:
            wire = sim.line("rs485")
            wire.write(request)
            receive = wire.read
        else:
            kind = socket.SOCK_DGRAM if transport == "udp" else socket.SOCK_STREAM
            sock = stack.enter_context(socket.socket(socket.AF_INET, kind))
            sock.settimeout(20)
            sock.connect(("127.0.0.1", sim.port(PORTS[transport])))
            sock.sendall(request)
            receive = lambda: sock.recv(600)  # noqa: E731
        data = b""
        while not (found := unframe(transport, data)):
            assert (more := receive()), data
            data += more
    assert data == frame(transport, unit, found[1], 0x1234)
    return found[1].hex(" ")


@pytest.mark.parametrize("field", SERIAL)
@pytest.mark.parametrize("upstream", SERIAL)
def test_every_server_reaches_pymodbus_through_every_client(start_sim, upstream, field):
    with contextlib.ExitStack() as stack:
        clients = {field: {"transport": field, "line": "field", "timeout_ms": 9000}}
        for name in TRANSPORTS[2:]:
            port = stack.enter_context(contextlib.closing(Pymodbus(name))).port
            clients[name] = {"transport": name, "host": "127.0.0.1", "port": port}
            clients[name]["timeout_ms"] = 9000
        servers = [{"transport": name, "port": port} for name, port in PORTS.items()]
        config = {
            "board": "pico_w",
            "serial": LINES,
            "servers": [{"transport": upstream, "line": "rs485"}, *servers],
            "clients": clients,
            "routes": [
                {
                    "units": [f"{UNITS[name]}-{UNITS[name] + 2}"],
                    "client": name,
                    "to_unit": 1 + 3 * n,
                }
                for n, name in enumerate(clients)
            ],
        }
        sim = start_sim(config, *(["--runtime", "cpython"] if upstream != field else []))
        stack.enter_context(contextlib.closing(Pymodbus(field, sim.ready["serial"]["field"])))
        for server in (upstream, *PORTS):
            for n, name in enumerate(clients):
                value = (1000 * (2 + 3 * n)).to_bytes(2, "big").hex(" ")
                assert ask(sim, server, UNITS[name] + 1, READ) == "03 02 " + value
                assert ask(sim, server, UNITS[name], "03 20 00 00 01") == "83 02"
                assert ask(sim, server, UNITS[name], "06 00 01 12 34") == "06 00 01 12 34"
            assert ask(sim, server, 1, READ) == "03 02 00 00"
        assert "Traceback" not in sim.console


APP = """
def setup(device):
    def show(address, count):
        device.model.holding_registers[15] = device.clients["bus"].queue_depth
    device.model.holding_registers.on_read(15, 1, show)
"""


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    config = {
        "board": "pico_w",
        "serial": LINES,
        "servers": [
            {"transport": "tcp", "max_clients": 16},
            {"transport": "tcp", "port": 504, "read_only": True},
            {"transport": "udp", "writers": ["127.0.0.2"]},
        ],
        "coils": [{"address": 0}],
        "clients": {
            "bus": {"transport": "rtu", "line": "field", "timeout_ms": 20000, "queue_size": 6},
            "hasty": {"transport": "rtu", "line": "rs485", "timeout_ms": 300, "retries": 1},
        },
        "routes": [{"units": ["0-9"], "client": "bus"}, {"units": ["10-19"], "client": "hasty"}],
        "polls": [
            {
                "client": "bus",
                "unit": 9,
                "commands": [
                    {
                        "read": "holding_registers",
                        "address": 99,
                        "trigger": "request",
                        "request_coil": 0,
                    }
                    | {"local": "holding_registers", "local_address": 14}
                ],
            }
        ],
    }
    with Sim(config, tmp_path_factory.mktemp("gateway"), app=APP) as sim:
        yield sim


@pytest.fixture
def device(sim):
    with contextlib.closing(Device("rtu", sim.ready["serial"]["field"])) as device:
        yield device
    while sim._open:
        sim._open.pop().close()
    assert "Traceback" not in sim.console


@pytest.fixture
def hasty(sim, device):
    with contextlib.closing(Device("rtu", sim.ready["serial"]["rs485"])) as device:
        yield device


def await_depth(sim, depth):
    with contextlib.closing(sim.tcp()) as client:
        wait_until(lambda: client.ask("03 00 0F 00 01") == f"03 02 00 {depth:02x}")


def burst(client, unit, count):
    client.socket.sendall(b"".join(mbap(f"03 00 {n:02x} 00 01", unit, n) for n in range(count)))


def test_pymodbus_as_the_master(sim, device):
    with ModbusTcpClient("127.0.0.1", port=sim.port(), timeout=20) as client:
        assert not client.write_registers(0, list(range(123)), device_id=5).isError()
        assert client.read_holding_registers(0, count=123, device_id=5).registers == [*range(123)]


def test_the_own_unit_and_255_stay_local_and_no_route_is_0a(sim, device):
    client = sim.tcp()
    assert client.ask(READ, 99) == "83 0a"
    assert client.ask(READ, 1) == client.ask(READ, 255) == "03 02 00 00"
    assert not device.requests


@pytest.mark.parametrize(
    ("request_pdu", "reply"),
    [
        ("41 01 02", "41" + "5a" * 200),
        ("41", "c1 07"),
        ("17 0000 0066 0000 0001 02 0001", "17 cc" + "01" * 204),
        ("01 0000 0020", "01 04 00 00 08 00"),
        ("05 0000 0100", "05 0000 0100"),
        ("03 1389 0001", "03 04 4366 6666"),  # four bytes to a register
        ("06 1389 4366 6666", "06 1389 4366 6666"),
        ("10 0000 0001 02 0007", "10 00"),
    ],
)
def test_what_it_does_not_know_passes_unchanged(sim, device, request_pdu, reply):
    device.script.append(lambda asked: [asked.reply(reply)])
    assert bytes.fromhex(sim.tcp().ask(request_pdu, 2)) == bytes.fromhex(reply)
    assert device.requests[0].raw == rtu("02" + request_pdu)


def test_a_broadcast_goes_once_and_gets_no_reply(sim, device):
    client = sim.tcp()
    client.socket.sendall(bytes.fromhex("00 01 00 00 00 06 00 05 00 E5 FF 00"))
    assert client.ask(READ, 2) == "03 02 00 00"
    assert client.ask(READ, 0) == "83 01"
    assert [each.raw for each in device.requests] == [
        bytes.fromhex("00 05 00 E5 FF 00 9C 1C"),
        rtu("02" + READ),
    ]


def test_a_broadcast_may_be_acknowledged_and_one_from_a_bus_is_also_obeyed(start_sim):
    sim = start_sim(
        {
            "board": "pico_w",
            "serial": LINES,
            "servers": [{"transport": "tcp"}, {"transport": "rtu", "line": "rs485"}],
            "clients": {"bus": {"transport": "rtu", "line": "field"}},
            "routes": [{"units": [0], "client": "bus", "acknowledge_broadcast": True}],
        }
    )
    with contextlib.closing(Device("rtu", sim.ready["serial"]["field"])) as device:
        client, wire = sim.tcp(), sim.line("rs485")
        assert client.ask("10 0001 0001 02 0007", 0) == "10 00 01 00 01"
        wire.write(rtu("00 06 0000 0009"))
        device.await_requests(2)
        assert device.seen(0) == ["10 00 01 00 01 02 00 07", "06 00 00 00 09"]
        assert client.ask("03 0000 0002") == "03 04 00 09 00 00"
        assert wire.ask(rtu("07" + READ), 0.2) == b""  # no route: another device on the bus


def test_silence_or_a_wrong_reply_is_0b_and_the_connection_stays(sim, hasty):
    hasty.dead.add(10)
    client = sim.tcp()
    assert client.ask(READ, 10) == "83 0b"
    hasty.script += [lambda asked: [asked.reply("04 02 0000")]] * 2
    assert client.ask(READ, 11) == "83 0b"
    assert client.ask(READ, 12) == "03 02 00 00"
    assert len(hasty.seen(10)) == 2


def test_requests_for_silent_units_do_not_hold_up_a_live_one(sim, hasty):
    hasty.dead.update((13, 14))
    client = sim.tcp()
    assert client.ask(READ, 13) == "83 0b"
    client.socket.sendall(b"".join(mbap(READ, unit, unit) for unit in (14, 14, 15)))
    assert [client.receive()[1] for _ in range(3)] == [14, 15, 14]


def test_a_full_queue_is_06_and_local_requests_pass(sim, device):
    release, client = device.stall(), sim.tcp()
    burst(client, 2, 8)
    assert [client.receive() for _ in range(2)] == [mbap("83 06", 2, n) for n in (6, 7)]
    assert client.ask(READ, 1) == "03 02 00 00"
    release.set()
    assert [client.receive() for _ in range(6)] == [mbap("03 02 0000", 2, n) for n in range(6)]


def test_a_greedy_client_shares_with_another_and_with_the_poll_table(sim, device):
    release, greedy, modest = device.stall(), sim.tcp(), sim.tcp()
    burst(greedy, 2, 6)
    await_depth(sim, 6)
    burst(modest, 3, 2)
    assert [greedy.receive() for _ in range(2)] == [mbap("83 06", 2, n) for n in (5, 4)]
    sim.tcp().ask("05 0000 FF00")
    await_depth(sim, 7)
    release.set()
    await_depth(sim, 0)
    assert [each.unit for each in device.requests] == [2, 3, 9, 2, 3, 2, 2]


def test_the_requests_of_a_client_that_has_gone_are_dropped(sim, device):
    release, leaver = device.stall(), sim.tcp()
    burst(leaver, 2, 4)
    await_depth(sim, 4)
    leaver.close()
    await_depth(sim, 1)
    release.set()
    assert sim.tcp().ask(READ, 3) == "03 02 00 00"
    assert [each.unit for each in device.requests] == [2, 3]


def test_nothing_is_retried_for_a_client_that_has_gone(sim, hasty):
    leaver = sim.tcp()
    hasty.script.append(lambda asked: leaver.close() or [])
    leaver.socket.sendall(mbap("05 0000 FF00", 16))
    hasty.await_requests(1)
    time.sleep(0.05)
    assert sim.tcp().ask(READ, 17) == "03 02 00 00"
    assert [each.unit for each in hasty.requests] == [16, 17]


def test_read_only_holds_through_a_route(sim, device):
    client = sim.tcp(504)
    for pdu in ("05 0000 FF00", "10 0000 0001 02 0001", "16 0000 0000 0001", "08 0004 0000", "41"):
        refusal = f"{int(pdu[:2], 16) | 0x80:02x} 01"
        assert client.ask(pdu, 2) == client.ask(pdu, 0) == ask(sim, "udp", 2, pdu) == refusal
    assert client.ask(READ, 2) == "03 02 00 00"
    assert device.seen() == [READ.lower()]


def silent_field(servers):
    return {
        "board": "pico_w",
        "serial": LINES,
        "servers": servers,
        "clients": {"bus": {"transport": "rtu", "line": "field", "timeout_ms": 1500}},
        "routes": [{"units": ["2-9"], "client": "bus"}],
    }


def test_a_serial_master_that_moves_on_is_answered_and_gets_no_late_exception(start_sim):
    sim = start_sim(silent_field([{"transport": "rtu", "line": "rs485"}]))
    wire, field, write = sim.line(), sim.line("field"), rtu("01 05 0000 ff00")
    wire.write(rtu("02" + READ))
    assert field.read() == rtu("02" + READ)
    assert wire.ask(write, timeout=1.2) == write
    assert wire.read(timeout=2) == b""


def test_a_server_can_decline_the_routes(start_sim):
    sim = start_sim(silent_field([{"transport": "rtu", "line": "rs485", "routes": False}]))
    wire, field = sim.line(), sim.line("field")
    assert wire.ask(rtu("02" + READ) + rtu("01" + READ)) == rtu("01 03 02 0000")
    assert field.read(timeout=0.3) == b""


def test_rtu_over_tcp_keeps_its_order_and_drops_the_requests_of_a_client_that_left(start_sim):
    sim = start_sim(silent_field([{"transport": "rtu-over-tcp"}]))
    field, stays, leaves = sim.line("field"), sim.tcp(), sim.tcp()
    stays.socket.sendall(rtu("02" + READ) + rtu("01" + READ) * 50)
    assert field.read() == rtu("02" + READ)
    leaves.socket.sendall(rtu("03 05 0000 ff00"))
    leaves.close()
    expected = rtu("02 83 0b") + rtu("01 03 02 0000") * 50
    assert stays.socket.makefile("rb").read(len(expected)) == expected
    assert field.read(timeout=1) == b""
