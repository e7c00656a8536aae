"""Analog pins, counters, the watchdog and networks, through each port's adapter on its model."""

import pytest
from pytest import approx

from modboard.ports.rules import lowest_baud
from port_models.firmware import PORT_BOARDS, model_pin, run_firmware
from port_models.launch import find_micropython

pytestmark = pytest.mark.skipif(not find_micropython(), reason="needs unix MicroPython")
each_port = pytest.mark.parametrize("port", PORT_BOARDS)

# An ADC, two PWM outputs (on one timer, where pins share them) and a counter.
PINS = {
    "rp2": (26, 8, 9, 10),
    "esp32": (34, 18, 19, 21),
    "stm32": ("PC0", "PA6", "PA7", "PB12"),
}


@each_port
def test_adc_and_pwm(port):
    adc, first, second, _ = PINS[port]
    config = {
        "board": PORT_BOARDS[port],
        "input_registers": [{"address": 0, "adc": adc}],
        "holding_registers": [
            {"address": 0, "pwm": first, "frequency_hz": 500, "full_scale": 100, "value": 25},
            {"address": 1, "pwm": second, "frequency_hz": 500, "invert": True},
        ],
    }
    reading, at_boot, written = run_firmware(
        config,
        f"""
        pins = {model_pin(first)!r}, {model_pin(second)!r}
        at_boot = [bench.pwm(pin) for pin in pins]
        bench.analog({model_pin(adc)!r}, 3.3 / 4)
        reading = yield from master.fetch("010400000001")
        yield from master.fetch("011000000002040064ffff")
        return reading, at_boot, [bench.pwm(pin) for pin in pins]
        """,
    )
    assert int(reading[6:], 16) == approx(0x4000, abs=16)
    assert at_boot == [[500, approx(0x4000, abs=3)], [500, 0xFFFF]]
    assert written == [[500, 0xFFFF], [500, 0]]


@each_port
@pytest.mark.parametrize("edge, expected", [("rising", 50), ("falling", 49), ("both", 99)])
def test_a_counter_counts_while_requests_are_answered(port, edge, expected):
    pin = PINS[port][3]
    entry = {"address": 0, "counter": pin, "edge": edge}
    reply = run_firmware(
        {"board": PORT_BOARDS[port], "input_registers": [entry]},
        f"""
        for index in range(99):
            bench.drive({model_pin(pin)!r}, index % 2 == 0, at_us=bench.now_us + 500 * index)
        for _ in range(3):
            yield from master.read(16)
        return (yield from master.fetch("010400000001"))
        """,
    )
    assert reply == f"010402{expected:04x}"


def watched(port):
    return {
        "board": PORT_BOARDS[port],
        "watchdog": {"timeout_ms": 2000},
        "input_registers": [{"address": 0, "status": True}],
    }


@each_port
def test_the_watchdog_resets_a_hung_board_and_only_that(port):
    causes, resets = run_firmware(
        watched(port),
        """
        causes = [(yield from master.fetch("010400020001"))]
        yield 5_500_000
        resets = [len(bench.resets)]
        bench.stall(2_500_000)
        yield 2_600_000
        causes.append((yield from master.fetch("010400020001")))
        return causes, resets + [len(bench.resets)]
        """,
    )
    assert resets == [0, 1]
    assert causes == ["0104020001", "0104020003"]  # power, then the watchdog


@each_port
def test_ctrl_c_in_a_reply_drops_de_and_the_outputs_and_releases_the_watchdog(port):
    before, after, resets, console = run_firmware(
        watched(port),
        """
        yield 3_300_000
        yield from master.fetch("01050000ff00")
        yield master.line.send(frame("010300000010")) + 6000 - bench.now_us
        before = bench.driven_high()
        bench.console = ""
        bench.press_ctrl_c()
        yield 3_000_000
        return before, bench.driven_high(), len(bench.resets), bench.console
        """,
    )
    assert len(before) == 2 and after == []  # the LED and DE
    assert resets == (port == "stm32")  # only a reset stops that one
    assert "stopped" in console and "ready" not in console and "error" not in console


def test_closing_an_esp32_line_under_a_waiting_task_leaves_the_event_loop_running():
    console = run_firmware(
        {"board": "esp32"},
        """
        import sys
        line = sys.modules["modboard.ports.esp32"]._lines[0]
        master.line.send(b"\\x01")
        bench.call_soon(line.close)
        yield 50_000
        return bench.console
        """,
    )
    assert "stopped" not in console


@pytest.mark.parametrize("board, uart", [("pybv11", 6), ("pybv11", 3), ("nucleo_f767zi", 6)])
def test_an_stm32_runs_at_the_lowest_baud_rate_of_the_rules(board, uart):
    line = {"uart": uart, "baud": lowest_baud("stm32", uart)}
    script = "return (yield from master.fetch('010300000001'))"
    assert run_firmware({"board": board, "serial": {"rs485": line}}, script) == "0103020000"


def test_an_stm32_keeps_answering_when_asked_for_a_speed_that_it_cannot_make():
    registers = [{"address": 0}, {"address": 100, "setting": "baud", "line": "rs485"}]
    reply = run_firmware(
        {"board": "pybv11", "holding_registers": registers},
        """
        yield from master.fetch("01060064000c")
        yield 300_000
        return (yield from master.fetch("010300000001"))
        """,
    )
    assert reply == "0103020000"


WIFI = {"ssid": "plant", "password": "secret-12", "country": "DE"}
INTERFACES = [
    ("pico_w", WIFI, ["connect", ["plant", "secret-12"]]),
    ("esp32_c3", WIFI, ["connect", ["plant", "secret-12"]]),
    ("w5500_evb_pico", {}, ["WIZNET5K", []]),
    ("nucleo_f767zi", {}, ["LAN", {}]),
    (
        "olimex_esp32_evb",
        {},
        ["LAN", {"phy_type": 1, "phy_addr": 0, "mdc": 23, "mdio": 18}],
    ),
    (
        "olimex_esp32_poe",
        {},
        ["LAN", {"phy_type": 1, "phy_addr": 0, "mdc": 23, "mdio": 18, "power": 12}],
    ),
]
CLOCKS = {  # the pin, and esp32's Pin.IN or Pin.OUT
    "olimex_esp32_evb": {"ref_clk": 0, "ref_clk_mode": 1},
    "olimex_esp32_poe": {"ref_clk": 17, "ref_clk_mode": 3},
}


@pytest.mark.parametrize("static", [False, True], ids=["dhcp", "static"])
@pytest.mark.parametrize("board, settings, call", INTERFACES, ids=[each[0] for each in INTERFACES])
def test_the_network_comes_up_while_the_serial_line_answers(board, settings, call, static):
    network = settings | {"hostname": "io-1"}
    if static:
        network |= {"address": "127.0.0.7/8", "gateway": "127.0.0.1", "dns": "127.0.0.1"}
    calls, early, seen = run_firmware(
        {"board": board, "network": network, "log": "info"},
        """
        yield from master.read(1)
        early = bench.console
        yield from bench.until_printed("network: up")
        yield from master.read(1)
        calls = [
            (name, {key: getattr(pin, "_id", pin) for key, pin in given.items()})
            if name == "LAN" else (name, given)
            for name, given in bench.link.calls
        ]
        return calls, early, master.summary()
        """,
    )
    if board in CLOCKS:
        call = [call[0], call[1] | CLOCKS[board]]
    assert call in calls
    assert calls.index(["hostname", "io-1"]) < calls.index(["active", True])
    assert (["config", {"pm": 0}] in calls) == ("ssid" in settings)
    assert "network: up" not in early and seen["wrong"] == []
    assert seen["console"].endswith(f"up at 127.0.0.{7 if static else 1}\n")
    assert "error" not in seen["console"]


def test_an_stm32_with_no_cable_keeps_answering_and_joins_when_one_comes():
    wrong, console = run_firmware(
        {"board": "nucleo_f767zi", "network": {}, "log": "info"},
        """
        assert bench.now_us < 2e6
        for _ in range(20):
            yield from master.read(1)
            yield 200e3
        bench.link.up = True
        yield 10e6
        return master.summary()["wrong"], bench.console
        """,
        before="bench.link.up = False",
    )
    assert wrong == []
    assert "no cable" in console and "network: up" in console
