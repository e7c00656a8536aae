"""What happens on a plant's network. Each runs on the models, and on the emulated W5500 board."""

import json
from binascii import b2a_base64

from .surroundings import MODBUS, PAGE, Device, long_reads, mbap, messages

DEVICE_PORT, UDP_DEVICE_PORT, PASSWORD = 1502, 1503, "a long one"
UPDATES = DISCOVERY = 8502
_SLAVE = {
    "network": {"type": "ethernet"},
    "servers": [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp"}, {"transport": "udp"}],
    "holding_registers": [{"address": 0, "count": 125}],
    "failsafe": {"timeout_ms": 500},
    "watchdog": {"timeout_ms": 2000},
}
_READ = {"read": "holding_registers", "address": 0, "local": "input_registers", "local_address": 0}
_GATEWAY = {
    "network": {"type": "ethernet", "address": "192.0.2.7/24", "dns": "192.0.2.1"},
    "input_registers": [{"address": 0}],
    "clients": {
        "plc": {"transport": "tcp", "host": "192.0.2.1", "port": DEVICE_PORT, "timeout_ms": 300},
        "named": {"transport": "tcp", "host": "pump.example", "port": DEVICE_PORT},
        "meter": {"transport": "udp", "host": "192.0.2.1", "port": UDP_DEVICE_PORT},
    },
    "polls": [
        {"client": "plc", "unit": 5, "cycle_ms": 200, "retry_ms": 1000, "on_lost": "clear"}
        | {"commands": [_READ]}
    ],
    "routes": [
        {"units": [5], "client": "plc"},
        {"units": [6], "client": "meter"},
        {"units": [7], "client": "named"},
    ],
}
CONFIGURATIONS = {
    "slave": _SLAVE,
    "gateway": _SLAVE | _GATEWAY,
    "page": _SLAVE | {"web": {"password": PASSWORD}},
    "updatable": _SLAVE | {"web": {"password": PASSWORD}, "update": {"key": PASSWORD * 2}},
}
SCENARIOS = {}  # by name: the configuration's name, and the script
ON_A_LATER_VERSION = {}  # the same, for a MicroPython whose insides have changed


def scenario(configuration, among=SCENARIOS):
    def register(script):
        among[script.__name__] = (configuration, script)
        return script

    return register


def _hog(site, requests, window=2000, port=MODBUS):
    stream = yield from site.connect(port, window=window)
    stream.send(b"".join(requests))
    return stream


def _assert_all_answered(stream, count):
    replies = messages(stream.received)
    assert [reply[:9] for reply in replies] == [
        number.to_bytes(2, "big") + b"\0\0\0\xfd\x01\x03\xfa" for number in range(count)
    ]


@scenario("slave")
def a_master_switches_the_led_and_reads_the_switch_while_others_misbehave(site):
    master = yield from site.connect()
    yield from _hog(site, long_reads(60))
    (yield from _hog(site, long_reads(60), 0)).vanished = True
    yield from _hog(site, [b"\0\1\0"])
    for on in (True, False, True):
        yield from site.wait(100)
        command = "01050000" + ("ff00" if on else "0000")
        assert (yield from site.ask(master, command)) == command
        assert site.rig.output(site.led) == on
        site.rig.drive(site.switch, not on)
        assert (yield from site.ask(master, "01 02 0000 0001")) == f"010201{on:02x}"


@scenario("slave")
def a_client_that_stops_reading_holds_up_only_itself(site):
    yield from site.watch()
    stream = yield from _hog(site, long_reads(60))
    yield from site.wait(2500)
    stream.resume()
    yield from site.until(lambda: len(stream.received) == 60 * 259, 2000)
    yield from site.check_undisturbed()
    _assert_all_answered(stream, 60)


@scenario("slave")
def clients_with_tiny_windows_hold_up_nobody(site):
    yield from site.watch()
    streams = []
    for window in (2, 10, 100):  # lwIP cuts its segments to half of that
        streams.append((yield from _hog(site, long_reads(5), window)))
    yield from site.wait(500)
    for stream in streams:
        stream.resume()
    yield from site.until(lambda: all(len(each.received) == 5 * 259 for each in streams), 3000)
    yield from site.check_undisturbed()
    for stream in streams:
        _assert_all_answered(stream, 5)


@scenario("slave")
def requests_left_unread_do_not_deafen_the_board(site):
    """Each segment keeps one of the 16 buffers that every arriving frame needs."""
    yield from site.watch()
    streams = []
    for _ in range(3):
        streams.append((yield from site.connect(window=0)))
    for request in long_reads(80):
        for stream in streams:
            stream.send(request)
        yield from site.wait(6)
    yield from site.wait(600)
    yield from site.check_undisturbed()


@scenario("slave")
def one_hog_after_another_uses_nothing_up(site):
    yield from site.watch()
    for number in range(12):
        stream = yield from _hog(site, long_reads(40), 0)
        yield from site.wait(30)
        if number % 3 == 1:
            stream.close()
        stream.vanished = number % 3 == 2
    site.figures["newcomer"] = (yield from site.newcomer(100))[1]
    yield from site.check_undisturbed()


@scenario("slave")
def long_pipelines_take_turns_with_others(site):
    yield from site.watch()
    streams = []
    for _ in range(3):
        streams.append((yield from site.connect()))
    streams[0].ack_delay_us = 200_000
    request = mbap("01 10 0005 0002 04 0001 0002")
    for stream in streams:
        stream.send(request * 90)
    yield from site.until(lambda: all(len(each.received) == 90 * 12 for each in streams), 2000)
    yield from site.check_undisturbed()
    for stream in streams:
        assert messages(stream.received) == [mbap("01 10 0005 0002")] * 90


@scenario("slave")
def a_new_master_is_served_at_once_after_others_vanish(site):
    yield from site.watch(tcp=False)
    waits = []
    for number in range(14):
        stream, wait = yield from site.newcomer()
        waits.append(wait)
        if number % 2:  # with a reply on its way
            stream.send(long_reads(1)[0])
        stream.vanished = True
        yield from site.wait(20)
    site.figures["newcomer"] = max(waits)
    assert max(waits) < 100, waits
    yield from site.check_undisturbed()


@scenario("slave")
def masters_that_vanish_while_connecting_shut_nobody_out(site):
    yield from site.watch()
    for _ in range(6):
        site.host.connect(MODBUS).vanished = True
        yield from site.wait(5)
    site.figures["newcomer"] = (yield from site.newcomer())[1]
    yield from site.check_undisturbed()


@scenario("slave")
def a_request_right_after_connecting_is_answered_at_once(site):
    waits = []
    for _ in range(15):
        stream, wait = yield from site.newcomer()
        waits.append(wait)
        stream.close()
        yield from site.wait(37)
    site.figures["waits"] = sorted(round(wait, 1) for wait in waits)
    assert max(waits) < 30 + site.collection_ms, waits


@scenario("slave")
def connections_that_never_ask_push_no_master_out(site):
    yield from site.watch()
    for number in range(45):
        stream = site.host.connect(MODBUS)
        yield from site.until(lambda stream=stream: stream.state == "open", 20)
        if number % 5 == 3:
            stream.close()
        elif number % 5 == 4:
            stream.abort()
        yield from site.wait(number % 3)
    yield from site.wait(300)
    site.figures["newcomer"] = (yield from site.newcomer())[1]
    yield from site.check_undisturbed()


@scenario("slave")
def a_client_that_closes_its_half_still_gets_its_replies(site):
    stream = yield from _hog(site, long_reads(10), 1 << 30)
    stream.close()
    yield from site.expect(lambda: stream.state == "closed", 500, "the board's close")
    _assert_all_answered(stream, 10)
    probe = site.host.connect(MODBUS)  # as a monitor does, to see that the port is open
    probe.close()
    yield from site.expect(lambda: probe.state == "closed", 100, "the board's close")


@scenario("slave")
def empty_and_huge_datagrams_do_not_stop_the_udp_server(site):
    yield from site.watch()
    for junk in (b"", b"", bytes(1400), b"\0") + (b"",) * 20:
        site.host.datagrams.clear()
        site.host.send_udp(MODBUS, junk)
        site.host.send_udp(MODBUS, mbap("01 03 0000 0001"))
        yield from site.expect(lambda: site.datagrams(40000), 100, "a reply")
        assert site.datagrams(40000) == [mbap("01 03 02 0000")]
    yield from site.check_undisturbed()


@scenario("slave")
def a_flood_of_searches_holds_up_nobody(site):
    yield from site.watch()
    for _ in range(200):
        site.host.send_udp(DISCOVERY, b"modboard?")
        yield from site.wait(2)
    yield from site.check_undisturbed()
    assert 1 <= len(site.datagrams(40000)) <= 4


@scenario("slave")
def a_pulled_cable_stops_only_the_network(site):
    yield from site.watch(tcp=False)
    for _ in range(4):
        stream = yield from _hog(site, long_reads(20), 0)
        stream.vanished = True
    site.set_cable(False)
    yield from site.wait(3000)
    site.set_cable(True)
    stream, site.figures["newcomer"] = yield from site.newcomer()
    yield from site.wait(2000)
    assert (yield from site.ask((yield from site.connect()), "01 01 0000 0001")) == "01010101"
    yield from site.check_undisturbed()


@scenario("slave", ON_A_LATER_VERSION)
def without_knowing_lwip_the_serial_line_and_outputs_are_still_safe(site):
    yield from site.watch(tcp=False)
    hogs = []
    for _ in range(3):  # the later ones may find no memory even to connect
        hogs.append(site.host.connect(MODBUS, 2000))
        hogs[-1].send(b"".join(long_reads(60)))
        yield from site.wait(300)
    yield from site.check_undisturbed()
    for hog in hogs:  # until they go, they can keep other masters out
        hog.abort()
    yield from site.wait(11000)
    site.figures["newcomer"] = (yield from site.newcomer())[1]


@scenario("slave", ON_A_LATER_VERSION)
def a_udp_socket_that_cannot_be_revived_is_replaced(site):
    site.host.send_udp(MODBUS, b"")
    site.host.send_udp(MODBUS, b"")
    yield from site.wait(50)
    site.host.send_udp(MODBUS, mbap("01 03 0000 0001"))
    yield from site.wait(50)
    site.host.send_udp(MODBUS, mbap("01 03 0000 0001"))
    yield from site.expect(lambda: site.datagrams(40000), 100, "a reply")


def _until_polled(site, master, value):
    began = site.now
    while (yield from site.ask(master, "01 04 0000 0001")) != f"010402{value:04x}":
        assert site.now < began + 9000, f"the polled value did not become {value}"
        yield from site.wait(100)
    return site.now - began


@scenario("gateway")
def polls_and_routes_follow_a_device_that_refuses_vanishes_and_returns(site):
    yield from site.watch()
    master, device = (yield from site.connect()), Device(site.host, DEVICE_PORT)
    for trouble in ("refuse", "vanish", None):
        device.value += 1
        device.start()
        site.figures[f"back before {trouble}"] = yield from _until_polled(
            site, master, device.value
        )
        assert (yield from site.ask(master, "05 03 0000 0001")) == f"050302{device.value:04x}"
        if trouble:
            getattr(device, trouble)()
            assert (yield from site.ask(master, "05 06 0000 0063", 5000)) in ("05860a", "05860b")
            yield from _until_polled(site, master, 0)
    yield from site.check_undisturbed()
    assert "050600000063" not in device.requests


@scenario("gateway")
def a_write_that_timed_out_is_not_delivered_later(site):
    master, device = (yield from site.connect()), Device(site.host, DEVICE_PORT)
    device.start()
    yield from _until_polled(site, master, device.value)
    site.host.silent_ports.add(DEVICE_PORT)  # the device keeps its end of the connection
    assert (yield from site.ask(master, "05 06 0000 0063", 5000)) == "05860b"
    site.host.silent_ports.clear()
    yield from site.wait(5000)
    assert "050600000063" not in device.requests
    assert (yield from site.ask(master, "05 03 0000 0001")) == "0503020007"


@scenario("gateway")
def a_device_that_babbles_or_does_not_read_holds_up_nobody(site):
    master, device = (yield from site.connect()), Device(site.host, DEVICE_PORT)
    device.start()
    yield from _until_polled(site, master, device.value)
    yield from site.watch()
    for _ in range(60):
        device.streams[-1].send(mbap("05 03 02 0000", 0xEEEE))
        yield from site.wait(5)
    site.host.listeners[DEVICE_PORT] = lambda stream: setattr(stream, "window", 4)
    device.streams[-1].abort()
    for _ in range(4):
        reply = yield from site.ask(master, "05 10 0000 007b f6" + "00" * 246, 3000)
        assert reply in ("05900a", "05900b")
    yield from site.check_undisturbed()


@scenario("gateway")
def routed_replies_wait_for_a_client_that_stops_reading(site):
    master, device = (yield from site.connect()), Device(site.host, DEVICE_PORT)
    device.start()
    yield from _until_polled(site, master, device.value)
    yield from site.watch()
    master.received, master.window = bytearray(), 500
    for request in long_reads(36, unit=5):
        master.send(request)
        yield from site.wait(10)
    yield from site.wait(500)
    master.resume()
    yield from site.until(lambda: len(messages(master.received)) == 36, 1000)
    yield from site.check_undisturbed()
    assert sorted(reply[1] for reply in messages(master.received)) == list(range(36))


@scenario("gateway")
def an_empty_datagram_does_not_cost_the_udp_client_its_reply(site):
    device = Device(site.host, UDP_DEVICE_PORT)

    def respond(request, board_port):
        for data in (b"", device.reply(request)):
            site.host.send_udp(board_port, data, UDP_DEVICE_PORT)

    site.host.responders[UDP_DEVICE_PORT] = respond
    assert (yield from site.ask((yield from site.connect()), "06 03 0000 0001")) == "0603020007"


@scenario("gateway")
def a_silent_name_server_holds_up_only_the_client_that_needs_it(site):
    Device(site.host, DEVICE_PORT).start()
    yield from site.watch()
    master = yield from site.connect()
    assert (yield from site.ask(master, "07 03 0000 0001", 8000)) in ("07830a", "07830b")
    assert site.datagrams(53)[0][12:] == b"\4pump\7example\0\0\1\0\1"

    def answer(question, board_port):
        alias = bytes.fromhex("c00c 0005 0001 0000003c 0004 0161c011".replace(" ", ""))
        address = bytes.fromhex("c02a 0001 0001 0000003c 0004 c0000201".replace(" ", ""))
        head = question[:2] + bytes.fromhex("81800001000200000000")
        site.host.send_udp(board_port, head + question[12:] + alias + address, 53)

    site.host.responders[53] = answer
    yield from site.wait(150)  # the client's back-off
    assert (yield from site.ask(master, "07 03 0000 0001", 1500)) == "0703020007"
    yield from site.check_undisturbed()


def http(line, body="", headers=""):
    token = b2a_base64(f":{PASSWORD}".encode()).decode().strip()
    head = f"{line} HTTP/1.1\r\nHost: 192.0.2.7\r\nAuthorization: Basic {token}\r\n"
    return f"{head}{headers}Content-Length: {len(body)}\r\n\r\n{body}".encode()


def _whole_body(stream):
    head, _, body = bytes(stream.received).partition(b"\r\n\r\n")
    return body if f"Content-Length: {len(body)}\r\n".encode() in head else None


def body_of(stream):
    """The body of a reply of 200 once it is whole, or None."""
    body = _whole_body(stream)
    assert not body or stream.received[9:12] == b"200", stream.received
    return body


def browse(site, line, body="", headers=""):
    stream = site.host.connect(PAGE)
    stream.on_data = lambda stream: _whole_body(stream) and stream.close()
    stream.send(http(line, body, headers))
    return stream


@scenario("page")
def a_browsers_parallel_connections_are_all_served(site):
    yield from site.watch()
    yield from site.connect(PAGE)  # a spare one, left silent
    paths = ("/", "/api/status", "/api/values", "/api/health", "/api/frames", "/")
    streams = [browse(site, "GET " + path) for path in paths]
    streams[0].ack_delay_us = 200_000
    yield from site.wait(50)
    site.figures["newcomer"] = (yield from site.newcomer(100))[1]
    yield from site.until(lambda: all(each.state in ("closed", "reset") for each in streams), 4000)
    yield from site.check_undisturbed()
    # One that was waiting may have made room for the master, and others for the board's own client.
    dropped = sum(not body_of(stream) for stream in streams)
    assert dropped <= 1 + 2 * site.keeps_connecting, [each.state for each in streams]
    streams = [browse(site, "GET " + path) for path in paths]
    site.figures["six"] = yield from site.expect(lambda: all(map(body_of, streams)), 4000, "all")
    assert body_of(streams[0]) == body_of(streams[5]) and body_of(streams[0])[:2] == b"\x1f\x8b"
    assert json.loads(body_of(streams[1]))["unit"] == 1


def mischief(site, seed, steps, ports):
    """Clients and browsers do things at random. The same seed gives the same on every rig."""
    state, streams = [seed], []

    def pick(*choices):
        state[0] = (state[0] * 1103515245 + 12345) % 2**31
        return choices[(state[0] >> 12) % len(choices)]

    yield from site.watch()
    for step in range(steps):
        if not step % 4:
            port, window = pick(*ports), pick(0, 7, 300, 2000, 1 << 30)
            streams = streams[-5:] + [site.host.connect(port, window)]
        stream, action = pick(*streams), pick(*range(12))
        if action < 4:
            stream.send(b"".join(long_reads(pick(1, 5, 60, 200))))
        elif action < 6:
            stream.send(http("GET " + pick("/", "/api/values")))
        elif action == 6:
            stream.send(long_reads(1)[0][: pick(1, 7, 11)])
        elif action == 7:
            stream.vanished = True
        elif action == 8:
            site.host.send_udp(pick(MODBUS, DISCOVERY), pick(b"", b"modboard?", bytes(1400)))
        else:
            pick(stream.close, stream.abort, stream.resume)()
        yield from site.wait(pick(5, 10, 40))
    yield from site.wait(150)
    site.figures["newcomer"] = (yield from site.newcomer())[1]
    yield from site.check_undisturbed()


@scenario("page")
def random_mischief_disturbs_no_master(site):
    yield from mischief(site, 1, 150, (MODBUS, MODBUS, PAGE))


@scenario("updatable")
def mischief_at_the_page_and_the_update_port_disturbs_no_master(site):
    yield from mischief(site, 1, 100, (PAGE, UPDATES))


@scenario("page")
def browsers_and_clients_that_stop_reading_together_hold_up_nobody(site):
    yield from site.watch()
    for _ in range(2):
        yield from _hog(site, long_reads(60))
    browser = yield from _hog(site, [http("GET /")], 1000, PAGE)
    for _ in range(40):
        browser.send(b"x")
        yield from site.wait(8)
    for _ in range(2):
        stream = site.host.connect(PAGE, window=0)
        stream.send(http("GET /"))
        yield from site.wait(300)
        site.figures["newcomer"] = (yield from site.newcomer(100))[1]
        stream.vanished = True
    yield from site.check_undisturbed()
    stream = browse(site, "GET /api/status")
    site.figures["page"] = yield from site.expect(lambda: body_of(stream), 16000, "the status")
