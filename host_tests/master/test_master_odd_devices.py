"""Devices that bend the rules, met from the library and a configuration, on MicroPython."""

import contextlib
import itertools
import time

import pytest
from master_peers import HANG_UP, TRANSPORTS, Device
from test_master_field_cases import NEVER, by_function, serve
from test_master_polls import bench, poll, read, shared, write, writes

from harness import wait_until

__all__ = ("bench", "shared")  # the fixtures


def always(device, steps):
    """`steps(asked, reply)` is given the frame that a sound device would send."""
    usual = device.behave
    device.behave = lambda asked: steps(asked, *usual(asked))


@pytest.mark.parametrize("transport", ["tcp", "rtu-over-tcp"])
@pytest.mark.parametrize("pause", [0, 0.005, 0.04])
def test_a_device_that_closes_after_each_reply(bench, transport, pause):
    device = bench.connect(transport)
    device.registers.update({(1, n): 10 + n for n in range(4)})
    always(device, lambda asked, reply: [reply, pause, HANG_UP])
    commands = [read(0, 0), write(8), write(9), read(1, 1), read(2, 2), read(3, 3)]
    poll(bench, *commands, cycle_ms=NEVER)
    bench.await_true("command.good is not None")
    assert bench.get("[each.last_error for each in table.commands]") == [0] * 6
    assert bench.get("model.input_registers.read(0, 4)") == [10, 11, 12, 13]
    assert len(writes(device)) == 2


def test_a_write_is_not_sent_again_because_a_connection_ended(bench):
    device = bench.connect("tcp")
    assert [bench.call("read_holding_registers(1, 0)") for _ in range(2)] == [[0], [0]]
    device.script.append(lambda asked: [HANG_UP])
    assert bench.call("write_register(1, 0, 1)") == ("ConnectionLost", None)
    assert len(writes(device)) == 1


def announcing(frame, size):
    return frame[:5] + bytes([size]) + frame[6:]


@pytest.mark.parametrize("transport", ["tcp", "udp"])
@pytest.mark.parametrize(
    ("pdu", "announced"),
    [("83 02", 4), ("83 02", 2), ("83 02", 9), ("03 02 0007", 6), ("03 02 0007", 4), ("03", 200)],
)
def test_a_wrong_length_costs_one_request(bench, transport, pdu, announced):
    device = bench.connect(transport, timeout_ms=150)
    device.registers[1, 0] = 42
    device.script += [device.behave, lambda asked: [announcing(asked.reply(pdu), announced)]]
    poll(bench, read(0, 0), read(0, 1), read(0, 2), cycle_ms=NEVER)
    bench.await_true("command.good is not None")
    assert bench.get("model.input_registers.read(0, 3), table.faulty") == ([42, 0, 42], False)
    assert (bench.get("table.commands[1].last_error") == 2) == (pdu == "83 02")


def test_bytes_after_a_reply_do_not_spoil_the_next(bench):
    always(bench.connect("tcp"), lambda asked, reply: [reply + b"\xff\xff"])
    assert [bench.call("read_holding_registers(1, 0)") for _ in range(3)] == [[0]] * 3


def test_connect_delay_holds_even_after_a_cancelled_call(bench):
    device = bench.connect("tcp", connect_delay_ms=300)
    bench.run("""
        task = asyncio.create_task(client.read_coils(1, 0))
        await asyncio.sleep(0.1)
        task.cancel()
    """)
    started = time.monotonic()
    assert bench.call("read_coils(1, 0)") == bench.call("read_coils(1, 0)") == [0]
    first, second = device.requests
    assert first.at - started >= 0.3 > second.at - first.at


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_request_delay_is_for_all_users_of_a_client(bench, transport):
    device = bench.connect(transport, request_delay_ms=40)
    always(device, lambda asked, reply: [0.02, reply])
    for _ in range(2):
        poll(bench, read(), cycle_ms=0)
    assert [bench.call("read_coils(1, 0)") for _ in range(3)] == [[0]] * 3
    moments = [each.at for each in device.requests]
    assert min(later - earlier for earlier, later in itertools.pairwise(moments)) >= 0.06


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_another_units_reply_passes_only_with_ignore_unit(bench, transport):
    device = bench.connect(transport, timeout_ms=200)
    by_function(device, f3=lambda asked: [asked.reply("03 02 002A", 1)])
    assert bench.call("read_holding_registers(3, 0)") == ("WrongReply", "unit")
    bench.run("client.close()")
    bench.make_client(transport, device.port, ignore_unit=True)
    assert bench.call("read_holding_registers(3, 0)") == [42]


def test_ignore_unit_does_not_pass_a_late_reply_on_a_line(bench):
    device = bench.connect("rtu", timeout_ms=300, quiet_ms=0, ignore_unit=True)
    device.script.append(lambda asked: [0.4, asked.reply("03 02 002A")])
    assert bench.call("read_holding_registers(1, 0)") == ("ReplyTimeout", None)
    assert bench.call("read_holding_registers(2, 0)") == [0]


def test_an_echo_is_not_a_routed_reads_reply(bench):
    device = bench.connect("rtu")
    always(device, lambda asked, reply: [asked.raw, 0.1, reply])
    assert bench.call("request(1, b'\\3\\0\\0\\0\\1')") == b"\3\2\0\0"


def test_fill_gaps(bench):
    bench.run("""
        model = modbus.DataModel()
        modbus.fill_gaps(model)
        for table in (model.coils, model.holding_registers):
            for address in (2, 5, 60000):
                table.add(address, 2)
                table.write(address, [1, 1])
    """)
    ask = serve(bench)
    for request, reply in [
        ("03 0002 0005", "03 0a 0001 0001 0000 0001 0001"),
        ("03 0006 0002", "03 04 0001 0000"),
        ("03 7530 007D", "03 fa" + "0000" * 125),
        ("01 0003 000A", "01 02 0d 00"),
        ("17 0003 0003 0005 0001 02 0009", "17 06 0001 0000 0009"),
        ("03 0001 0002", "83 02"),
        ("03 EA60 0003", "83 02"),
        ("04 0000 0001", "84 02"),
        ("06 0004 0001", "86 02"),
        ("10 0003 0002 04 0007 0007", "90 02"),
        ("17 0002 0001 0003 0002 04 0007 0007", "97 02"),
        ("03 0003 0001", "03 02 0001"),
    ]:
        assert bytes.fromhex(ask(request)) == bytes.fromhex(reply), request


def test_a_removed_command_leaves_no_hook(bench):
    bench.connect("tcp")
    poll(bench, read(on_lost="refuse"), read(0, 1))
    bench.run("table.stop(); table.remove(table.commands[0])")
    assert bench.get("[model.input_registers.is_lost(n) for n in (0, 1)]") == [False, True]
    assert serve(bench)("04 0000 0001").startswith("04")
    bench.run("table.remove(table.commands[0])")
    assert not bench.get("model.input_registers.has_hook(0xFFFF, 0, 2)")


def test_the_configuration_has_the_same_remedies(start_sim):
    """One converter with every fault, read by a poll and through a route."""
    with contextlib.closing(Device("tcp")) as device:

        def answer(asked):
            wide = asked.pdu[1:3] == b"\0\7"  # four bytes to a register
            return [asked.reply("03 04 0001 0002" if wide else "03 02 002A", 1), 0.005, HANG_UP]

        by_function(device, f3=answer)
        client = {"transport": "tcp", "host": "127.0.0.1", "port": device.port}
        remedies = {"ignore_unit": True, "connect_delay_ms": 60, "request_delay_ms": 40}
        source = {"poll": "m", "table": "holding_registers"}
        config = {
            "board": "pico_w",
            "servers": [{"transport": "tcp"}],
            "clients": {"lan": client | remedies | {"timeout_ms": 5000}},
            "polls": [{"name": "m", "client": "lan", "unit": 3, "cycle_ms": 200}],
            "routes": [{"units": [3], "client": "lan"}],
            "fill_gaps": True,
            "input_registers": [{"address": n, "source": source | {"address": n}} for n in (0, 2)],
        }
        master = start_sim(config).tcp()
        wait_until(lambda: master.ask("04 0000 0003") == "04 06 00 2a 00 00 00 2a")
        assert master.ask("03 0007 0001", 3) == "03 04 00 01 00 02"
        moments = [each.at for each in device.requests]
        assert min(later - earlier for earlier, later in itertools.pairwise(moments)) >= 0.1
