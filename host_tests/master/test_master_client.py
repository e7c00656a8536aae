"""The client library on both interpreters: against pymodbus and a device that misbehaves."""

import socket

import pytest
from master_peers import BUSES, COILS, HANG_UP, SERIAL, TRANSPORTS, Device, Pymodbus
from master_workbench import Workbench

from harness import free_port, wait_until

REQ = bytes.fromhex("01 03 00 00 00 01 84 0A")
RSP = bytes.fromhex("01 03 02 00 2A 39 9B")
READ = "read_holding_registers(1, 0)"
TIMEOUT = ("ReplyTimeout", None)
LOST = ("ConnectionLost", None)
BOTH = pytest.mark.parametrize("shared", ["micropython", "cpython"], indirect=True, scope="module")
# For slow tests of code that does not differ between the interpreters.
ONCE = pytest.mark.parametrize("shared", ["micropython"], indirect=True, scope="module")


@pytest.fixture(scope="module")
def shared(request, tmp_path_factory):
    bench = Workbench(tmp_path_factory.mktemp("client"), request.param)
    yield bench
    bench.stop()


@pytest.fixture
def bench(shared):
    yield shared
    shared.tidy()


def silence(request):
    return []


@BOTH
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_every_function_against_pymodbus(bench, transport):
    bench.connect(transport, Pymodbus)
    for call, expected in [
        ("read_coils(1, 0, 19)", COILS),
        ("read_discrete_inputs(1, 0, 2000)", (COILS * 128)[:2000]),
        ("read_holding_registers(2, 5, 125)", list(range(2005, 2130))),
        ("read_input_registers(3, 399)", [33399]),
        ("read_input_registers(3, 399, 2)", ("ModbusException", 2)),
        ("write_coil(1, 1, True)", None),
        ("write_coils(1, 2, [0, 0, 1])", None),
        ("read_coils(1, 0, 6)", [1, 1, 0, 0, 1, 0]),
        ("write_coils(1, 0, [1, 0, 0] * 656)", None),
        ("read_coils(1, 1964, 4)", [0, 1, 0, 0]),
        ("write_registers(1, 0, list(range(123)))", None),
        ("write_register(1, 4, 0x12)", None),
        ("mask_write_register(1, 4, 0xF2, 0x25)", None),
        ("write_and_read_registers(1, 5, [65535, 7], 4, 4)", [0x17, 65535, 7, 7]),
        ("write_value(1, 0, 123456.0, type='float32', order='CDAB')", None),
        ("read_holding_registers(1, 0, 2)", [0x2000, 0x47F1]),
        ("read_value(1, 0, type='float32', order='CDAB')", 123456.0),
        ("read_value(1, 0, 'input_registers', type='int16', count=2)", [31000, 31001]),
        ("request(2, b'\\x03\\0\\0\\0\\1')", b"\x03\x02\x07\xd0"),
        ("diagnostics(1, 0, 0xA537)", 0xA537),
        ("read_exception_status(1)", 0),
        ("read_event_counter(1)", (0, 0)),
        ("read_event_log(1)", (0, 0, 0, b"")),
        ("report_server_id(1)", b"Example-PM-3\xff"),
        ("read_identification(1)", {0: b"Example", 1: b"PM", 2: b"3"}),
        ("read_identification(1, 1)", {1: b"PM"}),
        ("write_file_record(1, 4, 7, [0x06AF, 0x04BE])", None),
    ]:
        assert bench.call(call) == expected, call


@BOTH
def test_the_specifications_examples_byte_for_byte(bench):
    device = bench.connect("rtu")
    for call, request, reply, expected in [
        ("read_coils(1, 150, 19)", "01 00 96 00 13", "01 03 CD 6B 05", COILS),
        ("write_coils(1, 19, [1,0,1,1,0,0,1,1,1,0])", "0F 0013 000A 02 CD01", "0F 0013 000A", None),
        (
            "read_file_record(1, 4, 1, 2)",
            "14 07 06 0004 0001 0002",
            "14 06 05 06 0DFE 0020",
            [3582, 32],
        ),
        ("read_fifo_queue(1, 1246)", "18 04DE", "18 0006 0002 01B8 1284", [440, 4740]),
        ("read_event_log(1)", "0C", "0C 08 0000 0108 0121 2000", (0, 264, 289, b"\x20\0")),
        ("request(1, b'\\5\\0\\0\\1\\0')", "05 0000 0100", "05 0000 0100", b"\5\0\0\1\0"),
        ("request(1, b'A')", "41", "41" + "5A" * 200, b"A" + b"Z" * 200),
    ]:
        device.script.append(lambda asked, reply=reply: [asked.reply(reply)])
        assert bench.call(call) == expected
        assert device.requests[-1].pdu == bytes.fromhex(request)


@BOTH
def test_identification_follows_continuations_but_not_in_circles(bench):
    device = bench.connect("tcp")
    first, last = "2B 0E 01 01 FF 01 01 00 01 41", "2B 0E 01 01 00 00 01 01 01 42"
    for reply in (first, last, first, first):
        device.script.append(lambda asked, reply=reply: [asked.reply(reply)])
    assert bench.call("read_identification(1)") == {0: b"A", 1: b"B"}
    assert bench.call("read_identification(1)") == ("WrongReply", "address")


@BOTH
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_many_tasks_share_a_client(bench, transport):
    bench.connect(transport, Pymodbus)
    calls = "[client.read_holding_registers(1 + n % 3, n) for n in range(30)]"
    assert bench.get(f"await asyncio.gather(*{calls})") == [
        [1000 * (1 + n % 3) + n] for n in range(30)
    ]


@ONCE
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_each_kind_of_wrong_reply_is_named(bench, transport):
    device = bench.connect(transport)
    cases = [
        (READ, "83 04", 1, ("ModbusException", 4)),
        (READ, "03 02 002A", 2, ("WrongReply", "unit")),
        (READ, "04 02 002A", 1, ("WrongReply", "function")),
        (READ, "03 04 002A 002A", 1, ("WrongReply", "count")),
        ("write_register(1, 3, 4)", "06 0002 0004", 1, ("WrongReply", "address")),
        ("write_register(1, 3, 4)", "06 0003 0005", 1, ("WrongReply", "value")),
    ]
    for call, reply, unit, expected in cases:
        bench.run("client.close()")
        bench.make_client(transport, device.port, timeout_ms=400)
        device.script.append(lambda asked, reply=reply, unit=unit: [asked.reply(reply, unit)])
        assert bench.call(call) == expected
    assert bench.call("read_holding_registers(1, 9)") == [0]


@BOTH
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_damage_and_silence_are_told_apart_and_retried(bench, transport):
    def damaged(asked):
        reply = bytearray(asked.reply("03 02 002A"))
        reply[8 if transport == "ascii" else 3] ^= 1
        return [bytes(reply)]

    device = bench.connect(transport, timeout_ms=300, retries=1)
    device.registers[3, 0] = 7
    device.script += [silence, damaged, silence, silence, damaged]
    assert bench.call(READ) == ("ChecksumError", None)
    assert bench.call("read_holding_registers(2, 0)") == TIMEOUT
    assert bench.call("read_holding_registers(3, 0)") == [7]
    assert len(device.requests) == 6


@ONCE
def test_an_exception_is_not_retried(bench):
    device = bench.connect("rtu", retries=3)
    assert bench.call("read_exception_status(1)") == ("ModbusException", 1)
    assert device.seen() == ["07"]


@BOTH
@pytest.mark.parametrize("transport", ["rtu", "rtu-over-tcp"])
def test_noise_and_batches_around_an_rtu_reply(bench, transport):
    device = bench.connect(transport, **({"silence_ms": 500} if transport == "rtu" else {}))
    device.script.append(lambda _: [b"\0", 0.02, RSP])
    assert bench.call(READ) == [42]
    assert device.requests[0].raw == REQ
    assert bench.get("client.counters.noise_bytes") == 1
    stranger = bytes.fromhex("02 03 04 00 01 00 02 19 32")
    for steps in [
        [b"\0" + RSP + b"\0\0\0"],
        [RSP[:3], 0.016, RSP[3:]],
        [b"\xff\x13", 0.02, RSP],
        [stranger + RSP],
        [RSP + RSP],
    ]:
        device.script.append(lambda _, steps=steps: steps)
        assert bench.call(READ) == [42], steps
        assert bench.call("read_holding_registers(1, 1)") == [0], steps


@ONCE
def test_a_crc_may_end_in_zero(bench):
    device = bench.connect("rtu")
    bench.call(READ)
    asked = device.requests[0]
    value = next(n for n in range(65536) if asked.reply(f"0302{n:04x}")[-1] == 0)
    device.script.append(lambda asked: [asked.reply(f"0302{value:04x}") + b"\0"])
    assert bench.call(READ) == [value]


@BOTH
@pytest.mark.parametrize("transport", SERIAL)
def test_the_echo_is_not_the_reply(bench, transport):
    bench.run("lines['rs485'].echo = True")
    device = bench.connect(transport, timeout_ms=400)
    device.script += [lambda asked: [asked.raw + asked.reply("03 02 002A")], lambda it: [it.raw]]
    assert bench.call(READ) == [42]
    assert bench.call("write_register(1, 0, 1)") == TIMEOUT


@BOTH
def test_ascii_restarts_at_the_colon_and_takes_a_zero_lrc(bench):
    device = bench.connect("ascii")
    device.script.append(lambda _: [b":01L3\r\n:01030200FA00\r\n"])
    assert bench.call(READ) == [250]
    assert bench.get("client.counters.checksum_errors") == 1


@BOTH
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_late_reply_is_not_the_next_ones_data(bench, transport):
    device = bench.connect(transport, timeout_ms=400)
    device.registers.update({(1, 0): 42, (1, 1): 7})
    device.script.append(lambda asked: [0.45, *device.behave(asked)])
    both = f"await outcome(client.{READ}), await client.read_holding_registers(1, 1)"
    assert bench.get(both) == (TIMEOUT, [7])


@ONCE
@pytest.mark.parametrize("transport", BUSES)
def test_the_second_reply_to_a_retried_request_is_not_the_next_ones_data(bench, transport):
    device = bench.connect(transport, timeout_ms=300, retries=1)
    device.registers[1, 1] = 7
    device.script += [silence, lambda it: [it.reply("03 02 002A"), 0.05, it.reply("03 02 002A")]]
    both = f"await client.{READ}, await client.read_holding_registers(1, 1)"
    assert bench.get(both) == ([42], [7])


@ONCE
def test_a_duplicate_that_comes_while_the_next_request_goes_out(bench):
    device = bench.connect("rtu", line="field")  # at 1200 baud, the second request takes 0.6 s
    device.registers[1, 1] = 7
    device.script.append(lambda it: [it.reply("17 02 002A"), 0.15, it.reply("17 02 002A")])
    call = "await client.write_and_read_registers(1, 100, [0] * {}, {}, 1)"
    assert bench.get(f"{call.format(1, 0)}, {call.format(26, 1)}") == ([42], [7])


@BOTH
@pytest.mark.parametrize("transport", ["tcp", "udp"])
def test_a_duplicate_is_known_by_its_transaction(bench, transport):
    device = bench.connect(transport)
    device.script += [
        lambda asked: [asked.reply("03 02 002A")],
        lambda asked: [device.requests[0].reply("03 02 002A"), asked.reply("03 02 0007")],
    ]
    assert [bench.call(READ), bench.call(READ)] == [[42], [7]]


@ONCE
def test_a_long_reply_may_outlast_the_timeout(bench):
    device = bench.connect("rtu", line="field", timeout_ms=300, silence_ms=1000)
    device.script.append(lambda it: [(all := it.reply("03FA" + "00" * 250))[:9], 0.5, all[9:]])
    assert bench.call("read_holding_registers(1, 0, 125)") == [0] * 125


@ONCE
def test_a_babbling_device_does_not_hold_the_caller(bench):
    device = bench.connect("rtu", timeout_ms=100)
    device.script.append(lambda _: [b"\x55" * 10, 0.005] * 120)
    assert bench.call(READ)[0] in ("ReplyTimeout", "ChecksumError")
    # The simulator keeps all that was sent, where a UART would overrun. Get past it.
    wait_until(lambda: bench.call("read_holding_registers(1, 1, 3)") == [0, 0, 0], 30)


@BOTH
@pytest.mark.parametrize("transport", BUSES)
def test_a_broadcast_goes_once_and_the_bus_then_rests(bench, transport):
    device = bench.connect(transport, turnaround_ms=200, retries=2)
    elapsed = bench.run(f"""
        from modbus.core.platform import ticks_diff, ticks_ms
        started = ticks_ms()
        await client.write_coil(0, 229, True)
        await client.{READ}
        return ticks_diff(ticks_ms(), started)
    """)
    assert elapsed >= 199
    assert [(each.unit, each.pdu[0]) for each in device.requests] == [(0, 5), (1, 3)]


@BOTH
def test_tcp_takes_any_unit_and_any_segmentation(bench):
    device = bench.connect("tcp")
    device.registers.update({(0, 0): 5, (255, 0): 6})
    assert [bench.call(f"read_holding_registers({unit}, 0)") for unit in (0, 255)] == [[5], [6]]
    device.script.append(
        lambda it: [x for b in it.reply("03 02 002A") for x in (bytes([b]), 0.002)]
    )
    assert bench.call(READ) == [42]


@BOTH
@pytest.mark.parametrize("transport", ["tcp", "rtu-over-tcp"])
def test_a_connection_is_made_on_demand_and_made_again(bench, transport):
    device = bench.connect(transport, timeout_ms=300)
    assert device.accepted == 0
    device.script += [lambda it: [*device.behave(it), HANG_UP], lambda it: [it.raw[:3], HANG_UP]]
    assert bench.call(READ) == [0]
    wait_until(lambda: not device.connections)
    assert bench.call(READ) == LOST
    assert bench.call(READ) == bench.call(READ) == [0]
    assert device.accepted == 3


@BOTH
def test_a_silent_connection_is_given_up(bench):
    device = bench.connect("tcp", timeout_ms=50)
    device.script += [silence] * 3
    assert [bench.call(READ) for _ in range(3)] == [TIMEOUT] * 3
    wait_until(lambda: bench.call(READ) == [0])
    assert device.accepted >= 2


@BOTH
def test_an_idle_connection_closes(bench):
    device = bench.connect("tcp", idle_timeout_ms=50)
    for count in (1, 2):
        assert bench.call(READ) == [0]
        wait_until(lambda: not device.connections)
        assert device.accepted == count


@BOTH
def test_back_off_spaces_connections_and_lets_other_tasks_run(bench):
    port = free_port()
    bench.make_client("tcp", port)
    attempts, message = bench.run(f"""
        attempts = []
        resolve = client.peer_address
        client.peer_address = lambda: attempts.append(1) or resolve()
        async def other():
            await asyncio.sleep(0.25)
        task = asyncio.create_task(other())
        while not task.done():
            try:
                await client.{READ}
            except modbus.ConnectionLost as error:
                message = str(error)
        return len(attempts), message
    """)
    assert attempts <= 4 and str(port) in message
    bench.adopt(Device("tcp", port=port))
    wait_until(lambda: bench.call(READ) == [0])


@BOTH
def test_the_connect_timeout(bench):
    with socket.create_server(("127.0.0.1", 0), backlog=0) as full:
        with socket.create_connection(full.getsockname()):  # Linux now ignores further callers
            bench.make_client("tcp", full.getsockname()[1], connect_timeout_ms=100)
            assert bench.call(READ) == LOST


@BOTH
@pytest.mark.parametrize("transport", TRANSPORTS)
def test_cancelled_calls_leave_the_client_clean(bench, transport):
    device = bench.connect(transport, timeout_ms=700 if transport == "rtu-over-tcp" else 10000)
    device.registers.update({(1, 0): 42, (1, 1): 7})
    release = device.stall()
    bench.run(f"""
        calls = (client.{READ}, client.write_coil(1, 0, 1))
        task = [asyncio.create_task(call) for call in calls]
    """)
    device.await_requests(1)
    bench.run("""
        for each in task:
            each.cancel()
        task = asyncio.create_task(client.read_holding_registers(1, 1))
        await asyncio.sleep(0.02)
    """)
    release.set()
    assert bench.get("await task, client.queue_depth") == ([7], 0)
    assert device.seen() == ["03 00 00 00 01", "03 00 01 00 01"]


@BOTH
def test_a_frame_cancelled_on_its_way_goes_out_whole_and_de_drops(bench):
    device = bench.connect("rtu", line="field")
    bench.run("""
        task = asyncio.create_task(client.write_registers(1, 0, [9] * 5))
        while not lines["field"].sending:
            await asyncio.sleep(0)
        task.cancel()
    """)
    assert bench.call("read_holding_registers(1, 4)") == [9]
    assert len(device.requests) == 2
    assert bench.get("lines['field'].de()") == 0


@BOTH
@pytest.mark.parametrize("transport", ["tcp", "udp"])
def test_a_pool_bounds_the_sockets_and_serves_everyone(bench, transport):
    for unit in range(6):
        bench.connect(transport).registers[1, 0] = unit
    results, most = bench.run(f"""
        from modbus.client.pool import SocketPool
        pool, counts = SocketPool(2), []
        for each in clients:
            each.pool = pool
            each.trace = lambda *_: counts.append(sum(c.sock is not None for c in clients))
        calls = [asyncio.create_task(each.{READ}) for each in clients * 3]
        await asyncio.sleep(0)
        calls.pop(4).cancel()
        return await asyncio.gather(*calls), max(counts)
    """)
    assert results == [[n % 6] for n in range(18) if n != 4]
    assert most == 2


@ONCE
def test_a_very_late_reply_over_tcp_does_not_put_rtu_out_of_step(bench):
    device = bench.connect("rtu-over-tcp", timeout_ms=400)
    device.registers.update({(1, 0): 42, (1, 1): 7})
    device.script.append(lambda asked: [1.0, *device.behave(asked)])
    both = f"await outcome(client.{READ}), await client.read_holding_registers(1, 1)"
    assert bench.get(both) == (TIMEOUT, [7])
