"""Entries with a `source`: what `check` says of them, and whole devices running."""

import contextlib
import json
import struct
import time
from urllib.request import urlopen

import pytest
from master_peers import HANG_UP, Device, Pymodbus
from pymodbus.client import ModbusTcpClient
from test_master_configuration import BUS, check, polling, routing
from test_master_field_cases import by_function

from harness import wait_until

__all__ = ("check",)  # the fixture
HOLDING, INPUT = "holding_registers", "input_registers"
TYPES = ModbusTcpClient.DATATYPE


def entry(at, remote, table=HOLDING, source=None, **keys):
    return {
        "address": at,
        "source": {"poll": "m", "table": table, "address": remote} | (source or {}),
    } | keys


def sourced(*entries, table=INPUT, **poll):
    return BUS | {"polls": [{"name": "m", "client": "bus", **poll}], table: list(entries)}


@pytest.mark.parametrize(
    ("config", "place", "cause"),
    [
        (sourced(entry(0, 0, source={"poll": "mm"})), "source.poll", 'did you mean "m"'),
        (sourced(entry(0, 0), unit=0), "source.poll", "broadcast"),
        (sourced(entry(0, 65535, type="int32")), "source.address", "past the last"),
        (sourced(entry(0, 0, type="int32"), max_registers=1), "source", "one request carries 1"),
        (sourced(entry(0, 0, source={"bit": 16})), "source.bit", "no bit 16"),
        (sourced(entry(0, 0, source={"bit": 1, "type": "float32"})), "source.bit", "float32"),
        (sourced(entry(0, 0, source={"scale": 0})), "source.scale", "1e-30"),
        (sourced(entry(0, 0, source={"type": "string"})), "source.type", "only to a string"),
        (sourced(entry(0, 0, "coils", {"type": "int16"})), "source.type", "for registers"),
        (sourced(entry(0, 0, source={"not_available": [65536]})), "source.not_available", "fit"),
        (sourced(entry(0, 0, source={"not_available": ["x"]})), "source.not_available[0]", "num"),
        (sourced(entry(0, 0, on_lost=-1)), "on_lost", "does not fit"),
        (sourced(entry(0, 0, adc=26)), "adc", "cannot go with source"),
    ],
)
def test_a_mistake_is_named(check, config, place, cause):
    (message,) = check(config).problems.messages
    assert message.startswith(f"{INPUT}[0].{place}:") and cause in message


@pytest.mark.parametrize(
    ("safe", "scale", "fits"),
    [(-5, 1, False), (-5, -1, True), (700, 0.01, False), (600, 0.01, True), ("hold", 1, True)],
)
def test_a_safe_state_must_fit_the_device(check, safe, scale, fits):
    both_ways = entry(0, 0, source={"type": "uint16", "scale": scale}, type="int16", failsafe=safe)
    refusal = f"{HOLDING}[0].failsafe: does not fit the source's uint16"
    assert check(sourced(both_ways, table=HOLDING)).problems.messages == [refusal] * (not fits)


def test_a_command_cannot_read_into_a_sourced_entry(check):
    command = {"read": INPUT, "address": 0, "local": INPUT, "local_address": 1}
    (message,) = check(sourced(entry(0, 0, count=2), commands=[command])).problems.messages
    assert message.startswith(f"polls[0].commands[0]: would overwrite {INPUT}[0]")


def test_a_poll_needs_commands_or_sources(check):
    assert check(sourced()).problems.messages[0].startswith("polls[0].commands: is missing")


@pytest.mark.parametrize(
    ("poll", "plan"),
    [
        ({}, "4 requests: holding_registers 0 to 3, 6 to 7, 123 to 126, input_registers 8 to 9;"),
        ({"max_gap": 2}, "3 requests: holding_registers 0 to 7, 123 to 126, input"),
        ({"max_gap": 125}, "3 requests: holding_registers 0 to 124, 125 to 126, input"),
        ({"max_registers": 3}, "6 requests: holding_registers 0 to 1, 2 to 3, 6 to 7, 123 to 124,"),
    ],
)
def test_the_plan_never_splits_a_value(check, poll, plan):
    entries = [entry(2 * n, at, type="int32") for n, at in enumerate((125, 6, 0, 2, 123, 2))]
    review = check(sourced(*entries, entry(20, 8, INPUT, type="int32"), **poll))
    assert plan in review.notes[0] and not review.warnings


def test_the_lines_time(check):
    def slow(*polls):
        config = sourced(entry(0, 0, count=100)) | {"serial": {"rs485": {"baud": 9600}}}
        config["polls"][0] |= polls[0]
        config["polls"] += polls[1:]
        return check(config)

    # 8 + 205 characters of 11 bits, and two gaps of 3.5
    assert "at least 252 ms, 25% of the line's time" in slow({}).notes[0]
    assert (
        "cycle_ms is 250, but a scan takes at least 252 ms" in slow({"cycle_ms": 250}).warnings[0]
    )
    assert "1052 ms" in slow({"command_delay_ms": 800}).warnings[0]
    assert not slow({"cycle_ms": 0}).warnings
    other = polling({"period_ms": 50})["polls"][0]
    (warning,) = slow({"cycle_ms": 400}, other).warnings
    assert "113% of the time of clients.bus" in warning


@pytest.mark.parametrize(
    ("command", "warned"),
    [({}, True), ({"count": 2}, False), ({"local_address": 3, "count": 3}, True)],
)
def test_a_command_that_copies_half_a_value_is_warned_of(check, command, warned):
    floats = {HOLDING: [{"address": 0, "type": "float32", "count": 40}]}
    warnings = check(BUS | polling(command) | floats).warnings
    assert ["polls[0].commands[0] copies only part" in each for each in warnings] == [True] * warned


def test_a_route_to_the_boards_own_unit_is_warned_of(check):
    gateway = BUS | {"board": "pico_w", "servers": [{"transport": "tcp"}]} | routing({"units": [1]})
    assert any("routes[0].units has 1" in each for each in check(gateway).warnings)
    assert not any("routes[0]" in each for each in check(gateway | {"unit": 9}).warnings)


@pytest.fixture
def run(start_sim):
    """Gives the device, and a master of a board whose poll "m" reads it."""
    with contextlib.ExitStack() as stack:

        def run(tables, kind=Device, prepare=None, **poll):
            device = stack.enter_context(contextlib.closing(kind("tcp")))
            if prepare:
                prepare(device)
            client = {"transport": "tcp", "host": "127.0.0.1", "port": device.port}
            config = {
                "board": "pico_w",
                "servers": [{"transport": "tcp"}],
                "clients": {"lan": client | {"timeout_ms": 300}},
                "polls": [{"name": "m", "client": "lan", "cycle_ms": 30, "retry_ms": 50} | poll],
            }
            run.sim = start_sim(config | tables)
            return device, run.sim.tcp()

        yield run
        assert "Traceback" not in run.sim.console


def reads(master, request, reply):
    wait_until(lambda: bytes.fromhex(master.ask(request)) == bytes.fromhex(reply))


def test_both_ways_against_pymodbus(run):
    source = {"type": "float32", "order": "CDAB"}
    tables = {
        HOLDING: [
            entry(0, 10, source=source, type="int16", scale=0.1),
            entry(1, 20, source={"type": "int64"}, type="uint64", order="DCBA"),
            entry(5, 30, source={"type": "int16", "scale": -10}, type="int32"),
            entry(7, 40, type="string", count=2),
            entry(9, 3, INPUT),
        ],
        "coils": [entry(0, 50, source={"bit": 9}), entry(1, 9, "coils", count=3)],
    }
    device, master = run(tables, Pymodbus, max_gap=20)
    with ModbusTcpClient("127.0.0.1", port=device.port) as peer:

        def put(address, value, type, order="big"):
            peer.write_registers(address, peer.convert_to_registers(value, TYPES[type], order))

        def holds(address, count, type, value, order="big"):
            def read():
                return peer.read_holding_registers(address, count=count).registers

            wait_until(lambda: peer.convert_from_registers(read(), TYPES[type], order) == value)

        put(10, -230.46, "FLOAT32", "little")
        put(20, 2**62 + 1, "INT64")
        put(30, 7, "INT16")
        put(40, "Abcd", "STRING")
        put(50, 0x0201, "UINT16")
        reads(master, "03 0000 000A", "03 14 F6FF 0100000000000040 FFFFFFBA 41626364 791B")
        reads(master, "01 0000 0004", "01 01 0B")

        master.ask("10 0000 0009 12 00D7 0300000000000070 00000064 78790000")
        master.ask("0F 0000 0004 01 04")
        holds(10, 2, "FLOAT32", 21.5, "little")
        holds(20, 4, "INT64", 0x7000000000000003)
        holds(30, 1, "INT16", -10)
        holds(40, 1, "STRING", "xy")
        holds(50, 1, "UINT16", 1)
        wait_until(lambda: peer.read_coils(9, count=3).bits[:3] == [False, True, False])
    assert master.ask("10 0005 0002 04 7FFFFFFF") == "90 03"  # more than the device can hold
    assert master.ask("06 0009 0001") == "86 02"


def test_one_bad_value_loses_only_itself(run):
    entries = [
        entry(0, 0, source={"not_available": ["0x80000000"]}, type="int32", on_lost="refuse"),
        entry(2, 2, source={"type": "float32"}, type="int16", on_lost=-1),
        entry(3, 4, max=100, on_lost=7),
        entry(4, 5, source={"not_available": -1}, value=3),
        entry(5, 6, on_lost=9),
    ]
    device, master = run({INPUT: entries}, prepare=lambda device: device.dead.add(1))

    def holding(words):
        values = struct.unpack(">7H", bytes.fromhex(words))
        device.registers.update({(1, n): value for n, value in enumerate(values)})

    lost = "04 08 ff ff 00 07 00 03 00 09"
    assert [master.ask("04 0000 0006"), master.ask("04 0002 0004")] == ["84 04", lost]
    device.dead.clear()
    for bad_float in ("7FC00000", "47000000"):  # NaN, and 32768
        holding("00000001 40000000 0003 0004 0005")
        reads(master, "04 0000 0006", "04 0c 00000001 0002 0003 0004 0005")
        holding(f"80000000 {bad_float} 0065 FFFF 0006")
        reads(master, "04 0002 0004", "04 08 FFFF 0007 0004 0006")
        assert master.ask("04 0001 0002") == "84 04"
    device.dead.add(1)
    reads(master, "04 0002 0004", "04 08 FFFF 0007 0004 0009")


def test_a_refused_request_is_split_and_stays_split(run):
    def prepare(device):
        def answer(asked):
            first, count = struct.unpack(">HH", asked.pdu[1:])
            refused = {4, 12} & set(range(first, first + count))
            return [asked.reply("83 02")] if refused else usual(asked)

        device.registers.update({(1, n): n for n in range(20)})
        usual = by_function(device, f3=answer)

    entries = [entry(n, at) for n, at in enumerate((0, 1, 10, 11, 12, 13))]
    entries.append(entry(6, 12, source={"bit": 2}))
    device, master = run({INPUT: entries}, prepare=prepare, max_gap=9, on_lost=99)
    reads(master, "04 0000 0007", "04 0e 0000 0001 000A 000B 0063 000D 0063")
    device.await_more(24)
    expected = {"03 00 00 00 02", "03 00 0a 00 02", "03 00 0c 00 01", "03 00 0d 00 01"}
    assert set(device.seen()[-12:]) == expected


def written(device):
    return [pdu for pdu in device.seen() if pdu[:2] not in ("01", "03")]


def test_a_write_goes_once_outlasts_a_read_and_reads_back_what_the_device_took(run):
    device, master = run({HOLDING: [entry(0, 0, value=5), entry(1, 1)]})
    device.await_requests(3)
    release = device.stall()
    wait_until(lambda: not device.script)
    master.ask("06 0001 0008")
    master.ask("06 0000 0007")
    release.set()
    for _ in range(20):
        assert master.ask("03 0000 0002") == "03 04 00 07 00 08"
    device.await_more(4)
    assert written(device) == ["06 00 01 00 08", "06 00 00 00 07"]

    def clamp(asked):
        device.registers[1, 0] = 50
        return [asked.reply(asked.pdu)]

    def carry_out_badly(asked):
        return usual(asked) and [asked.reply("06 00")]

    usual = device.behave
    for total, answer, value in (
        (3, clamp, 50),
        (4, lambda asked: [asked.reply("86 03")], 50),
        (5, carry_out_badly, 99),
    ):
        by_function(device, f6=answer)
        master.ask("06 0000 0063")
        device.await_more(5)
        reads(master, "03 0000 0001", f"03 02 {value:04x}")
        assert len(written(device)) == total
    assert "address 0: exception 3" in run.sim.console


def test_a_write_waits_for_a_lost_device_but_not_for_ever_for_one_that_ignores_it(run):
    device, master = run({HOLDING: [entry(0, 0, on_lost=1)]})
    reads(master, "03 0000 0001", "03 02 0000")
    device.dead.add(1)
    master.ask("06 0000 0007")
    device.await_more(7)
    device.dead.clear()
    wait_until(lambda: device.registers[1, 0] == 7)
    reads(master, "03 0000 0001", "03 02 0007")

    by_function(device, f6=lambda asked: [])
    master.ask("06 0000 0008")
    reads(master, "03 0000 0001", "03 02 0007")
    assert written(device).count("06 00 00 00 08") == 3


def test_only_what_was_written_goes_to_the_device(run):
    wide = entry(4, 4, source={"type": "int16", "not_available": 0}, type="int32")
    tables = {HOLDING: [entry(0, 0, count=4), wide], "coils": [entry(0, 0, "coils", count=20)]}
    device, master = run(tables | {"web": {}}, cycle_ms=86_400_000)
    device.await_requests(2)
    assert master.ask("06 0005 0001") == "86 04"  # no one knows the other half
    for request in ("06 0003 0009", "10 0000 0002 04 0007 0008", "05 0009 FF00"):
        master.ask(request)
    wait_until(lambda: device.bits[1, 9])
    assert written(device) == ["06 00 03 00 09", "10 00 00 00 02 04 00 07 00 08", "05 00 09 ff 00"]
    with urlopen(f"http://127.0.0.1:{run.sim.port(80)}/api/health") as reply:
        assert [row["function"] for row in json.load(reply)["commands"]] == [1, 3, 5]


def test_a_write_that_makes_the_device_hang_up_is_given_up(run):
    device, master = run({HOLDING: [entry(0, 0)]})
    device.await_requests(2)
    by_function(device, f6=lambda asked: [HANG_UP])
    master.ask("06 0000 0008")
    reads(master, "03 0000 0001", "03 02 0000")
    assert len(written(device)) == 3


def test_the_sum_of_three_phases(run):
    source = {"type": "float64"}
    entries = [entry(2 * n, 4 * n, source=source, name=f"l{n}", type="int32") for n in range(3)]
    entries.append({"address": 6, "type": "int32", "formula": "l0 + l1 + l2", "on_lost": "refuse"})
    device, master = run({INPUT: entries}, Pymodbus)
    with ModbusTcpClient("127.0.0.1", port=device.port) as peer:
        for third, reply in (
            (-5, "04 04 0EB79A25"),
            (float("nan"), "84 04"),
            (0, "04 04 0EB79A2A"),
        ):
            data = struct.pack(">3d", 123456789, 123456789.25, third)
            peer.write_registers(0, struct.unpack(">12H", data))
            reads(master, "04 0006 0002", reply)


def test_a_device_without_function_6_gets_16(run):
    device, master = run({HOLDING: [entry(0, 0)]}, cycle_ms=86_400_000)
    by_function(device, f6=lambda asked: [asked.reply("86 01")])
    for value in (7, 8):
        master.ask(f"06 0000 000{value}")
        wait_until(lambda value=value: device.registers[1, 0] == value)
    assert [pdu[:2] for pdu in written(device)] == ["06", "10", "10"]


def test_a_source_drives_a_pin_and_a_safe_state_reaches_the_device(run):
    coils = [entry(0, 0, "discrete_inputs", pin=6, on_lost=False, failsafe="hold")]
    tables = {"coils": coils, HOLDING: [entry(0, 0, failsafe=4)], "failsafe": {"timeout_ms": 500}}
    device, _ = run(tables)
    device.bits[1, 0] = 1
    wait_until(lambda: run.sim.pins.get(6) == 1 and device.registers[1, 0] == 4)
    time.sleep(0.1)
    assert [pdu for pdu in written(device) if pdu[:2] != "02"] == ["06 00 00 00 04"]
    device.dead.add(1)
    wait_until(lambda: run.sim.pins[6] == 0)
