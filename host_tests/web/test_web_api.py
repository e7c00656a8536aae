"""The JSON API and its guards, against the running firmware."""

import gzip
import json
import re
import socket
import threading

import pytest
from web_client import PASSWORD, Web

from harness import Sim, free_port, rtu, wait_until

CONFIG = {
    "board": "pico_w",
    "identity": {"vendor": "Example", "product_code": "IO-8"},
    "network": {"ssid": "plant", "password": "wifi-secret"},
    "serial": {"field": {"uart": 1, "tx": 4, "rx": 5}},
    "servers": [{"transport": "tcp"}],
    "coils": [
        {"address": 0, "name": "lamp", "pin": "LED"},
        {"address": 1, "name": "sealed", "read_only": True},
        {"address": 100, "count": 2000},
    ],
    "holding_registers": [
        {"address": 0, "count": 125},
        {"address": 200, "name": "setpoint", "type": "float32", "order": "CDAB", "value": 21.5}
        | {"min": 5, "max": 30},
        {"address": 210, "name": "big", "type": "uint64"},
        {"address": 220, "name": 'läbel "<b>', "type": "string", "count": 4},
        {"address": 230, "name": "ratio", "type": "float32"},
        {"address": 240, "name": "pair", "type": "int32", "count": 2},
        {"address": 250, "name": "vetoed"},
    ],
    "input_registers": [{"address": 2 * n, "name": f"in{n}"} for n in range(40)],
    "clients": {"bus": {"transport": "rtu", "line": "field", "timeout_ms": 1000, "retries": 2}},
    "web": {"password": PASSWORD},
}
# Holding registers 120 and 121 show whether the app's own hook is in place, and how often it ran.
APP = """
import modbus

def setup(device):
    server, table = device.servers[0], device.model.holding_registers

    def trace(sent, message):
        table[121] += 1

    async def veto(value):
        if value == 13:
            raise modbus.ModbusException(4)

    def look(address, count):
        table[120] = int(server.trace is trace)

    server.trace = trace
    table.on_read(120, 1, look)
    device.on_write("vetoed", veto)
    device.model.add_value("from app", device.model.coils, 50)
"""


@pytest.fixture(scope="module", params=["auto", "cpython"])
def sim(request, tmp_path_factory):
    with Sim(CONFIG, tmp_path_factory.mktemp("web"), "--runtime", request.param, app=APP) as sim:
        yield sim


@pytest.fixture
def web(sim):
    return Web(sim.port(80), PASSWORD)


def test_status_and_page_need_no_password(sim):
    web = Web(sim.port(80))
    code, status = web.get("/api/status")
    assert (code, status["board"], status["failsafe"]) == (200, "pico_w", False)
    assert status["identity"]["vendor"] == "Example" and status["network"]["connected"]
    code, page = web.get("/")
    assert (code, web.headers["Content-Encoding"]) == (200, "gzip")
    assert gzip.decompress(page).startswith(b"<!doctype html>") and len(page) < 12_000
    assert "frame-ancestors 'none'" in web.headers["Content-Security-Policy"]


def test_writes_reach_the_pin_and_the_wire(sim, web):
    tcp = sim.tcp()
    for level in (True, False):
        assert web.write(name="lamp", value=level) == (200, {"written": True})
        wait_until(lambda level=level: sim.pins["LED"] == level)
    for fields, request, reply in (
        ({"name": "setpoint", "value": 22.5}, "03 00c8 0002", "00 00 41 b4"),
        ({"name": "big", "value": "18446744073709551615"}, "03 00d2 0004", "ff " * 7 + "ff"),
        ({"name": 'läbel "<b>', "value": "é,1"}, "03 00dc 0002", "c3 a9 2c 31"),
        ({"name": "pair", "value": [-2, 3]}, "03 00f0 0004", "ff ff ff fe 00 00 00 03"),
        (
            {"table": "holding_registers", "address": 242, "value": 9},
            "03 00f1 0003",
            "ff fe 00 00 00 09",
        ),
        ({"table": "coils", "address": 2099, "value": 1}, "01 0832 0002", "02"),
    ):
        assert web.write(**fields)[0] == 200
        assert tcp.ask(request)[6:] == reply
    tcp.ask("10 00e6 0002 04 7fc0 0000")
    values = web.values()
    assert (values["big"], values["ratio"]) == ("18446744073709551615", "nan")
    assert (values["setpoint"], values['läbel "<b>']) == (22.5, "é,1")


def test_refused_writes_change_nothing(web):
    before = web.values()
    for body, code in (
        ('{"name": "setpoint", "value": 31}', 409),
        ('{"name": "sealed", "value": true}', 409),
        ('{"name": "vetoed", "value": 13}', 409),
        ('{"name": "vetoed", "value": 65536}', 400),
        ('{"name": "vetoed", "value": 1.5}', 400),
        ('{"name": "vetoed", "value": true}', 400),
        ('{"name": "vetoed", "value": 1,5}', 400),
        ('{"name": "vetoed", "value": 1, "value": 2}', 400),
        ('{"name": "vetoed", "value": 1, "unit": 2}', 400),
        ('{"name": "vetoed"}', 400),
        ('{"name": "ratio", "value": 1e999}', 400),
        ('{"name": "lamp", "value": "off"}', 400),
        ('{"name": "lamp", "value": 2}', 400),
        ('{"name": "pair", "value": [1]}', 400),
        ('{"name": "in0", "value": 1}', 400),
        ('{"name": ["lamp"], "value": 1}', 404),
        ('{"table": "holding_registers", "address": 201, "value": 6}', 400),
        ('{"table": "holding_registers", "address": 199, "value": 6}', 404),
        ('{"table": "identity", "address": 0, "value": 6}', 400),
        ("[" * 500 + "]" * 500, 400),
        (b"\xff", 400),
        (" " * 1025, 413),
        (None, 411),
    ):
        status, reply = web.post("/api/write", body)
        assert (status, bool(reply["error"])) == (code, True), body
    assert web.values() == before
    assert web.write(name="setpoint", value=31)[1]["exception"] == 3
    assert web.write(name="vetoed", value=12)[0] == 200


def test_lists_and_ranges_are_paged(sim, web):
    first, second = (web.get(f"/api/values?offset={offset}")[1] for offset in (0, 32))
    rows = first["values"] + second["values"]
    assert (len(first["values"]), first["total"], len(rows)) == (32, 52, 52)
    assert [row["writable"] for row in rows[:2]] == [True, False]
    assert (rows[2]["count"], rows[-1]["name"]) == (2000, "from app")
    sim.tcp().ask("06 0021 002a")
    values = web.get("/api/range?table=holding_registers&address=32")[1]["values"]
    assert values == [0, 42] + [0] * 30
    assert len(web.get("/api/range?table=coils&address=2090")[1]["values"]) == 10
    for query in ("values?offset=-1", "values?offset=%zz", "range", "range?table=coils&address=x"):
        assert web.get("/api/" + query)[0] == 400


def test_no_write_without_the_password_or_from_another_site(sim, web):
    body = {"name": "lamp", "value": 1}
    for path in ("write", "request", "config", "config/check", "login"):
        assert Web(web.port).post("/api/" + path, body)[0] == 401
        for origin in ("http://elsewhere.example", "null", "http://127.0.0.1"):
            assert web.post("/api/" + path, body, Origin=origin)[0] == 403
    assert Web(web.port).get("/api/config")[0] == 401
    assert web.get("/api/write")[0] == web.call("OPTIONS", "/api/write", None, {})[0] == 405
    assert "Access-Control-Allow-Origin" not in web.headers
    assert web.values()["lamp"] is False
    assert web.post("/api/login", Origin=f"http://127.0.0.1:{web.port}")[0] == 200


def test_guesses_are_slowed_but_do_not_lock_the_user_out(web):
    assert web.post("/api/login")[0] == 200
    guesser = Web(web.port, PASSWORD[:-1], source="127.0.0.2")
    assert guesser.post("/api/login")[0] == 401
    wait_until(lambda: guesser.post("/api/login")[0] == 401)  # the wait is 2 s from here
    code, reply = Web(web.port, PASSWORD, source="127.0.0.3").post("/api/login")
    assert code == 429 and 0 < reply["wait_s"] <= 2
    assert web.post("/api/login")[0] == 200


def test_no_reply_holds_a_secret(web):
    for path in ("status", "values", "health", "frames", "config"):
        code, reply = web.get("/api/" + path)
        assert code == 200 and not re.search('secret|"cret', str(reply))
    shown = json.loads(reply)
    assert shown["web"]["password"] == shown["network"]["password"] == "(unchanged)"


def test_bad_http_is_refused_quietly(sim, web):
    for request in (
        b"nonsense\r\n\r\n",
        b"GET / FTP\r\n\r\n",
        b"GET /\xff HTTP/1.1\r\n\r\n",
        b"GET /" + b"a" * 3000,
        b"GET / HTTP/1.1\r\n" + b"X: y\r\n" * 1500,
        b"POST /api/write HTTP/1.1\r\nContent-Length: -1\r\n\r\n",
        b"POST /api/write HTTP/1.1\r\nContent-Length: many\r\n\r\n",
    ):
        assert web.raw(request).startswith(b"HTTP/1.0 400"), request[:40]
    assert web.post("/api/write", "{}", **{"Content-Length": "99999999999"})[0] == 413
    assert web.get("/../config.json")[0] == web.get("/config.json")[0] == 404
    assert "Traceback" not in sim.console


def test_stuck_browsers_hold_up_neither_modbus_nor_the_page_for_long(sim, web):
    tcp = sim.tcp()
    with socket.create_connection(("127.0.0.1", web.port), 10) as stuck:
        stuck.sendall(b"GET / HTTP/1.1\r\nHost: ")
        assert tcp.ask("03 0000 0001") == "03 02 00 00"
        assert web.get("/api/status")[0] == 200
        stuck.setblocking(False)
        assert stuck.recv(1) == b""  # it was closed before the next was served


def test_frames_are_recorded_only_while_someone_looks(sim, web):
    tcp = sim.tcp()
    web.get("/api/frames")
    traced = int(tcp.ask("03 0079 0001")[6:].replace(" ", ""), 16)
    assert tcp.ask("03 0078 0002")[6:] == (traced + 2).to_bytes(4, "big").hex(" ")
    frames = web.get("/api/frames")[1]["frames"]
    assert [(f["part"], f["request"], f["data"][:6]) for f in frames[-2:]] == [
        ("tcp 502", True, "010300"),
        ("tcp 502", False, "010304"),
    ]
    wait_until(lambda: tcp.ask("03 0078 0001") == "03 02 00 01", 20)
    assert web.get("/api/frames")[1]["frames"] == []
    server = web.get("/api/health")[1]["servers"][0]
    assert f"127.0.0.1:{tcp.socket.getsockname()[1]}" in server["clients"]
    assert server["counters"]["requests"] > 2 and server["last_request"]["address"] == 120


def test_one_request_downstream(sim, web):
    line = sim.line("field")
    heard = []

    def ask(reply):
        device = threading.Thread(target=lambda: (heard.append(line.read()), line.write(reply)))
        device.start()
        result = web.post("/api/request", {"client": "bus", "unit": 5, "pdu": "03 0000 0001"})
        device.join()
        return result

    assert ask(rtu("05 03 02 002a")) == (200, {"pdu": "0302002a"})
    assert ask(rtu("05 83 02"))[1]["exception"] == 2
    assert ask(b"")[0] == 502
    assert heard == [rtu("05 03 0000 0001")] * 3
    for fields in ({"pdu": "8300"}, {"pdu": "3"}, {"pdu": 3}, {"unit": 256}, {"unit": 0}):
        body = {"client": "bus", "unit": 5, "pdu": "0300000001"} | fields
        assert web.post("/api/request", body)[0] == 400
    assert line.read(0.1) == b""  # nor was the unanswered one sent again


def small(**keys):
    return {"board": "pico_w", "web": {"password": PASSWORD}} | keys


@pytest.mark.parametrize("settings", [{}, {"password": ""}])
def test_without_a_password_the_page_is_read_only(start_sim, settings):
    web = Web(start_sim(small(web=settings)).port(80), "")
    assert web.get("/api/status")[1]["login"] is False
    assert web.write(name="led", value=1)[0] == web.get("/api/config")[0] == 403
    assert web.post("/api/config", small())[0] == 403
    assert web.values()["led"] is False


def is_admitted(port, source):
    try:
        return Web(port, source=source).get("/api/status")[0] == 200
    except ConnectionError:
        return False


def test_the_servers_lists_bind_the_page(start_sim):
    server = {"transport": "tcp", "allow": ["127.0.0.0/30"], "writers": ["127.0.0.2"]}
    serial = {"transport": "rtu", "line": "rs485"}
    settings = {"password": PASSWORD, "deny": ["127.0.0.3"]}
    port = start_sim(small(servers=[serial, server], web=settings)).port(80)
    assert [is_admitted(port, f"127.0.0.{n}") for n in (1, 3, 4)] == [True, False, False]
    assert Web(port, PASSWORD).write(name="led", value=1)[0] == 403
    assert Web(port, PASSWORD, "127.0.0.2").write(name="led", value=1)[0] == 200


def test_its_own_list_read_only_servers_and_the_lock(start_sim):
    config = small(
        servers=[{"transport": "tcp", "allow": ["127.0.0.1"], "read_only": True}],
        web={"password": PASSWORD, "allow": ["127.0.0.2"]},
        clients={"bus": {"transport": "rtu", "line": "rs485", "timeout_ms": 20}},
        locked=True,
    )
    web = Web(start_sim(config).port(80), PASSWORD, "127.0.0.2")
    assert not is_admitted(web.port, "127.0.0.1")
    assert web.post("/api/login")[1]["may_write"] is False
    assert web.write(name="led", value=1)[0] == 403
    for pdu, code in (("0600000001", 403), ("0300000001", 502)):
        assert web.post("/api/request", {"client": "bus", "unit": 5, "pdu": pdu})[0] == code
    assert web.post("/api/config", small()) == (403, {"error": "the configuration is locked"})


def test_held_communication_takes_no_write(start_sim):
    web = Web(start_sim(small(start_held=True)).port(80), PASSWORD)
    assert web.write(name="led", value=1) == (409, {"error": "communication is held"})


def test_looking_does_not_feed_the_fail_safe_but_writing_does(start_sim):
    coils = [{"address": 0, "name": "led", "pin": "LED", "failsafe": "off"}]
    sim = start_sim(small(coils=coils, failsafe={"timeout_ms": 500}))
    web = Web(sim.port(80), PASSWORD)
    wait_until(lambda: web.get("/api/status")[1]["failsafe"])
    assert web.write(name="led", value=1)[0] == 200
    wait_until(lambda: not web.values()["led"])  # only a restarted timer trips again
    wait_until(lambda: [level for pin, level in sim.history if pin == "LED"] == [0, 1, 0])


def test_polled_devices_and_their_errors(start_sim):
    command = {"read": "coils", "address": 7, "local": "coils", "local_address": 0}
    polls = [{"client": "plc", "unit": unit, "commands": [command] * 10} for unit in (4, 5)]
    clients = {"plc": {"transport": "tcp", "host": "127.0.0.1", "port": free_port()}}
    web = Web(start_sim(small(clients=clients, polls=polls)).port(80))
    wait_until(lambda: web.get("/api/health")[1]["commands"][0]["device"]["state"] == "lost")
    first, second = (web.get(f"/api/health?offset={offset}")[1] for offset in (0, 16))
    assert (first["total"], len(first["commands"]), len(second["commands"])) == (20, 16, 4)
    assert first["commands"][0]["good"] is False
    assert first["commands"][0]["last_error"] == 258
    assert "127.0.0.1" in first["commands"][0]["device"]["last_error"]
    assert second["commands"][0]["device"]["unit"] == 5
    assert "queue_depth" in first["clients"][0]


def test_without_the_key_nothing_of_the_page_is_loaded(start_sim):
    app = "import sys\nprint('loaded', sorted(sys.modules))"
    sim = start_sim({"board": "pico_w", "servers": [{"transport": "tcp"}]}, app=app)
    wait_until(lambda: "modboard.features.network.link" in sim.console)
    assert not any(name in sim.console for name in ("modboard.features.web", "modboard.trial"))


def test_any_bytes_in_a_text_value_leave_the_list_readable(sim, web):
    tcp = sim.tcp()
    for data in ("ff fe 22 5c 01 7f 0a c3", "ed a0 80 c0 80 41 41 41", "f4 90 80 80 e2 80 a8 00"):
        assert tcp.ask("10 00dc 0004 08" + data) == "10 00 dc 00 04"
        assert web.values()["lamp"] is False


def test_a_browser_that_never_closes_holds_up_neither_modbus_nor_the_page(start_sim):
    sim = start_sim(small(servers=[{"transport": "tcp"}]))
    web = Web(sim.port(80))
    assert web.get("/")[0] == 200
    with socket.create_connection(("127.0.0.1", web.port), 30) as lost:
        lost.sendall(b"GET / HTTP/1.1\r\n\r\n")
        while lost.recv(4096):
            pass
        assert sim.tcp().ask("03 0000 0001") == "03 02 00 00"
        assert web.get("/api/status")[0] == 200
