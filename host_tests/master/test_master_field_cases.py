"""Poll tables and routes where timing, a failing hook or an odd reply could lose a write."""

import contextlib
import random
import threading
import time

import pytest
from master_peers import Device
from test_master_polls import HOLDING, INPUT, bench, place, poll, read, shared, write, writes

from harness import mbap, rtu, wait_until

__all__ = ("bench", "shared")  # the fixtures
NEVER = 86_400_000
READ_BACK = {"read": HOLDING, "address": 0, **place(HOLDING, 0)}


def silence(asked):
    return []


def serve(bench):
    """A master of the board's own map."""
    bench.run("from modbus.server.server import Server\nserver = Server(model)")
    return lambda pdu: bench.get(f"server.exchange({bytes.fromhex('01' + pdu)!r})")[1:].hex(" ")


def by_function(device, **replies):
    """Answer some functions, named like f16, with what a callback gives."""
    usual = device.behave
    device.behave = lambda asked: replies.get(f"f{asked.pdu[0]}", usual)(asked)
    return usual


@pytest.mark.parametrize("trigger", ["change", "nonzero", "cyclic"])
@pytest.mark.parametrize("read_first", [True, False])
def test_a_reply_does_not_undo_a_newer_write(bench, trigger, read_first):
    device = bench.connect("tcp")
    commands = [READ_BACK, write(trigger=trigger)]
    poll(bench, *(commands if read_first else commands[::-1]))
    ask, moments = serve(bench), random.Random(1)
    usual = by_function(device, f3=lambda asked: [0.02, *usual(asked)])
    device.await_requests(3)
    for value in range(1, 9):
        time.sleep(moments.random() * 0.03)
        ask(f"06 0000 {value:04x}")
        assert bench.get("model.holding_registers[0]") == value
        device.await_more(4)
        assert (device.registers[1, 0], bench.get("model.holding_registers[0]")) == (value, value)


def test_the_rest_of_the_reply_is_stored_and_later_readings_count(bench):
    device = bench.connect("tcp")
    bits = {"address": 0, "count": 11, **place("coils", 3)}
    poll(bench, {"read": "coils", **bits}, {"write": "coils", "trigger": "change", **bits})
    bench.await_true("command.good")
    device.await_more(2)
    device.bits[1, 10], release = 1, device.stall()
    wait_until(lambda: not device.script)
    bench.run("model.coils[12] = 1")
    release.set()
    device.await_more(4)
    assert [device.bits[1, n] for n in (8, 9, 10)] == [0, 1, 1]
    device.bits[1, 9] = 0
    bench.await_true("model.coils.read(11, 3) == [0, 0, 1]")


@pytest.mark.parametrize(
    ("reads_into", "sends_from", "written"), [(0, 0, 6000), (6000, 0, 0), (0, 6000, 0)]
)
def test_nor_through_a_mirror(bench, reads_into, sends_from, written):
    device = bench.connect("tcp")
    bench.run("model.holding_registers.mirror(6000, 1, model.holding_registers, 0)")
    poll(bench, READ_BACK | place(HOLDING, reads_into), write(0, sends_from, trigger="change"))
    bench.await_true("command.good")
    release = device.stall()
    wait_until(lambda: not device.script)
    bench.run(f"model.holding_registers[{written}] = 7")
    release.set()
    device.await_more(4)
    assert device.registers[1, 0] == 7


def test_nor_does_another_tables_reply_that_comes_after_the_write_was_taken(bench):
    written = bench.connect("tcp")
    poll(bench, write(trigger="change"))
    slow = bench.connect("tcp")
    release = slow.stall()
    poll(bench, READ_BACK, cycle_ms=NEVER)
    slow.await_requests(1)
    bench.run("model.holding_registers[0] = 7")
    wait_until(lambda: written.registers[1, 0] == 7)
    time.sleep(0.05)
    release.set()
    bench.await_true("command.good")
    assert bench.get("model.holding_registers[0]") == 7


def test_a_write_that_was_lost_or_awaits_its_request_outlasts_the_readings(bench):
    device = bench.connect("tcp", timeout_ms=100)
    poll(
        bench,
        READ_BACK | {"count": 2},
        write(trigger="change"),
        write(1, 1, trigger="request"),
        lost_after=9,
    )
    device.await_requests(4)
    fates = [silence, lambda asked: [asked.reply("86 04")]]
    usual = by_function(device, f6=lambda asked: (fates.pop() if fates else usual)(asked))
    bench.run("model.holding_registers.write(0, [7, 8])")
    wait_until(lambda: device.registers[1, 0] == 7)
    bench.run("command.trigger()")
    wait_until(lambda: device.registers[1, 1] == 8)


@pytest.mark.parametrize("failure", ["83 02", None])
def test_a_retry_comes_within_a_second_whatever_else_fails(bench, failure):
    device = bench.connect("tcp", timeout_ms=50)
    fates = []
    usual = by_function(
        device,
        f3=lambda asked: [asked.reply(failure)] if failure else [],
        f6=lambda asked: (fates.pop() if fates else usual)(asked),
    )
    poll(bench, write(trigger="change"), read(period_ms=200), cycle_ms=60000, retry_ms=60000)
    device.await_requests(3)
    fates.append(silence)
    bench.run("model.holding_registers[0] = 7")
    wait_until(lambda: device.registers[1, 0] == 7, 4)
    lost, taken = [each.at for each in device.requests if each.pdu.hex() == "0600000007"]
    assert taken - lost < 1.5


def test_a_retry_does_not_wait_for_the_end_of_a_long_scan(bench):
    device = bench.connect("tcp", timeout_ms=300)
    device.script.append(silence)
    usual = by_function(device, f3=lambda asked: [0.1, *usual(asked)])
    poll(bench, write(trigger="change"), *[read()] * 30)
    wait_until(lambda: len(writes(device)) == 2)
    assert len(device.requests) < 15


@pytest.mark.parametrize(
    ("transport", "reply", "retries"),
    [("tcp", "10 00", 0), ("tcp", "10 0000 0001", 10), ("rtu", "10 00", 1), ("udp", "06 00", 0)],
)
def test_a_write_with_a_wrong_reply_is_sent_three_times_at_most(bench, transport, reply, retries):
    device = bench.connect(transport, timeout_ms=150, retries=retries)
    usual = by_function(device, f16=lambda asked: usual(asked) and [asked.reply(reply)])
    poll(bench, read(), write(count=2, trigger="change"), on_lost=9)
    for total in (3, 6):
        wait_until(lambda total=total: len(writes(device)) >= total)
        device.await_more(10)
        assert len(writes(device)) == total
        assert bench.get("command.good, command.last_error, table.active") == (False, 259, True)
        bench.run("model.holding_registers[0] = 5")


def test_a_direct_write_with_a_wrong_reply_is_sent_three_times_at_most(bench):
    device = bench.connect("tcp", retries=10)
    device.script += [lambda asked: [asked.reply("06 0000 0009")]] * 11
    assert bench.call("write_register(1, 0, 1)") == ("WrongReply", "value")
    assert len(device.requests) == 3


def test_a_lost_device_shows_in_the_map_whatever_the_log_and_the_hooks_do(bench):
    device = bench.connect("tcp")
    device.registers[1, 0] = 42
    poll(bench, read(0, 0), read(0, 1), on_lost="clear", lost_after=1, health=place("coils", 0))
    bench.run("""
        from modbus.model.hooks import APPLY
        task = []
        def broken(*arguments):
            task.append(model.input_registers[1])
            raise ImportError("a module is missing")
        def hook(*arguments):
            raise MemoryError
        while not command.good:
            await asyncio.sleep(0.01)
        table.warn = table.on_error = broken
        model.input_registers.add_hook(APPLY, 0, 1, hook)
        model.coils.add_hook(APPLY, 0, 3, hook)
    """)
    device.registers[1, 0] = 43
    bench.await_true("model.input_registers[1] == 43")
    release, waiting = threading.Event(), []
    usual = by_function(
        device, f3=lambda asked: waiting.append(1) or [release, asked.reply("83 0B")]
    )
    wait_until(lambda: waiting)  # so that no good scan ends after this
    bench.run("task.clear()")
    release.set()
    bench.await_true("table.faulty")
    assert bench.get("model.input_registers.read(0, 2), model.coils[2]") == ([0, 0], 1)
    assert set(bench.get("task")) == {0}
    device.behave = usual
    bench.await_true("model.input_registers[1] == 43")


def test_a_client_that_fails_unexpectedly_loses_its_device(bench):
    bench.connect("tcp").registers[1, 0] = 42
    poll(bench, read(), on_lost="clear", cycle_ms=0)
    bench.await_true("command.good")
    bench.run("task = []; table.on_error = task.append; client.trace = lambda *seen: 1 // 0")
    bench.await_true("table.faulty")
    assert bench.get("model.input_registers[0], len(task)") == (0, 1)


def test_a_polled_range_is_lost_until_it_is_read_and_whenever_it_is_stale(bench):
    device = bench.connect("tcp", timeout_ms=100)
    device.registers[1, 0] = 42
    device.dead.add(1)
    bench.run("model.input_registers.mirror(6000, 1, model.input_registers, 0)")
    poll(bench, read(0, 1, INPUT, on_lost="hold"), read(0, 0), on_lost="refuse")
    ask = serve(bench)

    def shows(lost, reply):
        bench.await_true(f"[model.input_registers.is_lost(n) for n in (0, 1, 2, 6000)] == {lost}")
        assert [ask("04 0000 0003"), ask("04 1770 0001")[:2]] == [reply, reply[:2]]
        assert ask("04 0001 0002").startswith("04 04")

    good = "04 06 00 2a 00 2a 00 00"
    shows([True, True, False, True], "84 04")
    device.dead.clear()
    shows([False] * 4, good)
    for fault in (silence, lambda asked: [asked.reply("83 04")]):  # of one command alone
        usual = by_function(device, f3=fault)
        shows([True, False, False, True], "84 04")
        device.behave = usual
        shows([False] * 4, good)
    bench.run("table.stop()")
    shows([True, True, False, True], "84 04")
    bench.run("table.remove(command)")
    shows([False, True, False, False], good)


GATEWAY = {
    "board": "pico_w",
    "serial": {"rs485": {"baud": 115200}, "field": {"uart": 1, "baud": 115200}},
    "servers": [{"transport": "tcp"}, {"transport": "rtu", "line": "rs485"}],
    "coils": [{"address": 0, "count": 3}],
    "clients": {"bus": {"transport": "rtu", "line": "field", "timeout_ms": 400, "retries": 1}},
    "routes": [{"units": [0, 5], "client": "bus"}],
}
APP = """
import asyncio

def setup(device):
    async def slowly(address, values):
        await asyncio.sleep_ms(50 * values[0])
    device.model.coils.on_write(1, 1, slowly)
    device.model.coils.on_write(2, 1, lambda *write: device.stop_communication())
"""


@pytest.fixture
def gateway(start_sim):
    sim = start_sim(GATEWAY, app=APP)
    with contextlib.closing(Device("rtu", sim.ready["serial"]["field"])) as device:
        yield sim, device
    assert "Traceback" not in sim.console


def test_a_broadcast_keeps_its_place_here_and_downstream(gateway):
    sim, device = gateway
    wire, client = sim.line("rs485"), sim.tcp()
    for coil in (0, 1):
        off = rtu(f"01 05 000{coil} 0000")
        assert wire.ask(rtu(f"00 05 000{coil} FF00") + off) == off
        device.await_requests(coil + 1)
        time.sleep(0.1)
        assert client.ask("01 0000 0002") == "01 01 00"

    device.script += [silence] * 2  # so that unit 5 has to wait, and others may pass it
    assert client.ask("03 0000 0001", 5) == "83 0b"
    client.socket.sendall(mbap("05 0000 0000", 5, 1) + mbap("05 0000 FF00", 0, 2))
    device.await_requests(6)
    assert [each.unit for each in device.requests[4:]] == [5, 0]


def test_a_hold_refuses_the_routed_requests_that_wait(gateway):
    sim, device = gateway
    device.script.append(silence)
    client = sim.tcp()
    client.socket.sendall(b"".join(mbap(f"06 000{n} 0001", 5, n) for n in range(5)))
    device.await_requests(1)
    sim.tcp().ask("05 0002 FF00")
    replies = b""
    while len(replies) < 45:
        replies += client.socket.recv(100)
    refusals = [replies[at : at + 9] for at in range(0, 45, 9)]
    assert sorted(refusals) == [mbap("86 06", 5, n) for n in range(5)]
    assert len(device.requests) == 1  # not even the retry of the first
