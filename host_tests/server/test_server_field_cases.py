"""Faults that users of other stacks report, put to the running firmware as a slave."""

import json
import socket
import subprocess
import time

import pytest

from harness import MODBOARD, Sim, free_port, mbap, rtu, wait_until

REQUEST = bytes.fromhex("01 03 00 00 00 01 84 0A")
REPLY = bytes.fromhex("01 03 02 00 2A 39 9B")
SILENCE_MS = 2000  # so that a loaded PC's pauses do not end a frame
ORDERS = {"ABCD": "47f12000", "CDAB": "200047f1", "BADC": "f1470020", "DCBA": "0020f147"}


def receive(wire, size):
    data = b""
    while len(data) < size and (more := wire.read(10)):
        data += more
    return data


def exchange(wire, request, reply):
    wire.write(request)
    assert receive(wire, len(reply)) == reply


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    ports = {transport: free_port() for transport in ("tcp", "udp", "rtu-over-tcp")}
    config = {
        "board": "pico_w",
        "serial": {"rs485": {"baud": 9600}, "text": {"uart": 1, "tx": 4, "rx": 5}},
        "servers": [
            {"transport": "rtu", "line": "rs485", "units": [1, 7], "silence_ms": SILENCE_MS},
            {"transport": "ascii", "line": "text"},
            *({"transport": transport, "port": port} for transport, port in ports.items()),
        ],
        "coils": [{"address": 0, "pin": "LED"}, {"address": 150, "count": 24}],
        "discrete_inputs": [{"address": 0, "pin": 3}],
        "holding_registers": [
            {"address": 0, "value": 42},
            {"address": 1, "count": 92},
            {"address": 93, "min": 1, "max": 8, "value": 1},
            {"address": 94, "count": 31},
            {"address": 1000, "count": 123},
            *(
                {"address": 200 + index * 2, "type": "float32", "order": order, "value": 123456}
                for index, order in enumerate(ORDERS)
            ),
        ],
    }
    with Sim(config, tmp_path_factory.mktemp("field")) as sim:
        sim.ports = ports
        yield sim
        assert "Traceback" not in sim.console


@pytest.fixture(scope="module")
def wire(sim):
    return sim.line()


@pytest.fixture
def tcp(sim):
    client = sim.tcp(sim.ports["tcp"])
    yield client
    client.close()


def test_coil_bits_are_packed_lowest_first(tcp):
    for index, bit in enumerate("1011001111010110101" + "11111"):
        tcp.ask(f"05 {150 + index:04x} {'ff00' if bit == '1' else '0000'}")
    assert tcp.ask("01 0096 0013") == "01 03 cd 6b 05"


def test_a_broadcast_is_obeyed_unanswered_even_after_a_stray_zero(wire, tcp):
    for value, stray in ((5, b""), (6, b"\0")):
        wire.write(stray + rtu(f"00 06 03e8 {value:04x}"))
        wait_until(lambda value=value: tcp.ask("03 03e8 0001") == f"03 02 00 {value:02x}")
    exchange(wire, REQUEST, REPLY)


def test_zeros_round_a_request(wire):
    exchange(wire, b"\0" + REQUEST + b"\0\0\0", REPLY)
    ends_in_zero = next(
        frame for address in range(1, 90) for count in range(1, 4)
        if not (frame := rtu(f"01 03 {address:04x} {count:04x}"))[-1]
    )  # fmt: skip
    size = ends_in_zero[5] * 2
    exchange(wire, ends_in_zero, rtu(bytes((1, 3, size)) + bytes(size)))


def test_the_longest_reply_is_whole_at_9600_baud(wire):
    reply = rtu("01 03 fa 002a" + "0000" * 92 + "0001" + "0000" * 31)
    exchange(wire, bytes.fromhex("01 03 00 00 00 7D 85 EB"), reply)


def test_another_slaves_traffic_gets_silence(wire):
    wire.write(bytes.fromhex("02 03 00 00 00 02 C4 38"))
    wire.write(bytes.fromhex("02 03 04 00 01 00 02 19 32"))
    exchange(wire, REQUEST, REPLY)
    exchange(wire, rtu("07 03 0000 0001"), rtu("07 03 02 002a"))


def test_a_request_in_batches(wire):
    for batch in (REQUEST[:3], REQUEST[3:6]):
        wire.write(batch)
        time.sleep(0.016)
    exchange(wire, REQUEST[6:], REPLY)


def test_limits_and_a_non_standard_on_value(wire, tcp):
    assert tcp.ask("06 005d 0009") == "86 03"
    assert tcp.ask("03 005d 0001") == "03 02 00 01"
    exchange(wire, bytes.fromhex("01 05 00 00 01 00 CC 5A"), rtu("01 85 03"))


def test_pins_need_no_code(sim, tcp):
    assert tcp.ask("05 0000 ff00") == "05 00 00 ff 00"
    wait_until(lambda: sim.pins["LED"] == 1)
    for level in (1, 0):
        sim.drive(3, level)
        wait_until(lambda level=level: tcp.ask("02 0000 0001") == f"02 01 0{level}")


def test_ascii_restarts_at_the_colon_and_takes_a_zero_lrc(sim):
    text = sim.line("text")
    exchange(text, b":01L3\r\n:0108000000F700\r\n", b":0108000000F700\r\n")
    exchange(text, b":0108000C0000EB\r\n", b":0108000C0001EA\r\n")


@pytest.mark.parametrize("count", [58, 123])
def test_long_writes_over_tcp(tcp, count):
    data = bytes(range(count * 2))
    assert (
        tcp.ask(f"10 03e8 {count:04x} {count * 2:02x}" + data.hex()) == f"10 03 e8 00 {count:02x}"
    )
    assert tcp.ask(f"03 03e8 {count:04x}") == f"03 {count * 2:02x} " + data.hex(" ")


def test_each_value_has_its_own_word_order(tcp):
    assert tcp.ask("03 00c8 0008").replace(" ", "") == "0310" + "".join(ORDERS.values())


def test_rtu_over_tcp_split_pipelined_and_damaged(sim):
    connection = sim.tcp(sim.ports["rtu-over-tcp"]).socket
    stream = connection.makefile("rb")
    connection.sendall(REQUEST + rtu("02 03 0000 0001") + rtu("ff 03 0000 0001") + REQUEST[:3])
    connection.sendall(REQUEST[3:])
    assert stream.read(21) == REPLY + rtu("ff 03 02 002a") + REPLY
    connection.sendall(REQUEST[:-1] + b"\xff" + rtu("01 07"))
    assert stream.read(5) == rtu("01 07 00")
    connection.sendall(rtu("01 41 1234"))
    assert stream.read(5) == rtu("01 c1 01")
    stream.close()


def test_udp_ignores_datagrams_that_are_not_one_request(sim):
    request = mbap("03 0000 0001")
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(10)
        udp.connect(("127.0.0.1", sim.ports["udp"]))
        for junk in (b"", request[:-1], request * 2, request + bytes(2000)):
            udp.send(junk)
        udp.send(mbap("03 0000 0001", 255, 9))
        assert udp.recv(300) == mbap("03 02 002a", 255, 9)


def test_an_echoed_write_is_one_write_and_one_reply(start_sim):
    servers = [{"transport": "rtu", "line": "rs485", "silence_ms": SILENCE_MS * 5}]
    wire = start_sim(
        {"board": "pico", "serial": {"rs485": {"echo": True}}, "servers": servers}
    ).line()
    write, count = bytes.fromhex("01 06 00 00 00 01 48 0A"), rtu("01 0b")
    exchange(wire, write, write)
    wire.write(write)  # the echo
    exchange(wire, count, rtu("01 0b 0000 0001"))


def test_an_rtu_slave_loads_no_other_role(start_sim):
    app = "import sys\ndef setup(device):\n    print('loaded', *sys.modules, 'end')\n"
    sim = start_sim({"board": "pico"}, app=app)
    wait_until(lambda: " end" in sim.console)
    loaded = set(sim.console.split())
    assert "modbus.framing.rtu" in loaded
    others = "server.tcp server.udp framing.ascii client master"
    others += " server.functions.diagnostics server.functions.records"
    assert not loaded & {"modboard.features.web", *(f"modbus.{name}" for name in others.split())}


def test_overlapping_entries_are_both_named(tmp_path):
    entries = [{"address": 0, "type": "uint32"}, {"address": 1}]
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"board": "pico", "holding_registers": entries}))
    result = subprocess.run([*MODBOARD, "check", path], capture_output=True, text=True)
    said = result.stdout + result.stderr
    assert result.returncode == 1
    assert "holding_registers[0]" in said and "holding_registers[1]" in said
