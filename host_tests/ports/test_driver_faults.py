"""The faults of MicroPython v1.28.0's drivers: the models have each, and the firmware survives."""

import json

import pytest

from harness import ROOT
from modboard_tools import chips
from port_models.firmware import board_names, read_board, run_firmware
from port_models.launch import find_micropython, launch

pytestmark = pytest.mark.skipif(not find_micropython(), reason="needs unix MicroPython")

RELAY = 19
FAIL_SAFE = {
    "board": "esp32",
    "coils": [{"address": 0, "pin": RELAY}],
    "failsafe": {"timeout_ms": 500},
}
# It never yields once its register has been read.
STUCK_APP = """
import time
def setup(device):
    def hang():
        while True:
            time.sleep_ms(50)
    device.on_read("hang", hang)
"""
HANG = [{"address": 0, "name": "hang"}]
STUCK = f"""
yield from master.fetch("01050000ff00")
on = bench.output({RELAY})
master.line.send(frame("010400000001"))
yield 800_000
return on, bench.output({RELAY}), bench.timer_starts
"""


def on_model(board, source):
    prelude = f"from port_models.bench import Bench\nbench = Bench({board!r})\n"
    prelude += "import time\nfrom machine import ADC, UART, Timer\n"
    return launch(prelude + source, paths=[ROOT / "lib", ROOT / "firmware"])


@pytest.mark.parametrize(
    "board, number, stops",
    [("ESP32_GENERIC", 0, True), ("ESP32_GENERIC", 2, True), ("ESP32_GENERIC", 1, False)],
)
def test_the_model_stops_the_clock_at_the_256th_init(board, number, stops):
    source = f"""
time.sleep_ms(5)
for count in range(1, 600):
    Timer({number}).init(period=1000)
    if not time.ticks_ms():
        break
bench.report(count)"""
    assert on_model(board, source) == (256 if stops else 599)


def test_the_model_stops_timer_0_when_a_uart_changes_its_buffer():
    source = """
ticks = []
UART(1, rxbuf=300).irq(print, UART.IRQ_RX)
Timer(0).init(period=10, callback=ticks.append)
time.sleep_ms(35)
UART(1, rxbuf=600)
time.sleep_ms(100)
bench.report(len(ticks))"""
    assert on_model("ESP32_GENERIC", source) == 3


@pytest.mark.parametrize("board", ["esp32", "esp32_c3", "esp32_s3"])
def test_an_esp32_outlasts_its_timers_reference_count(board):
    """300 requests pass the wrap at even one `init` each. `make long-ports` runs 10,000."""
    config = {"board": board, "failsafe": {"timeout_ms": 500}, "watchdog": {"timeout_ms": 2000}}
    config["serial"] = {"rs485": {"baud": 115200}}
    seen, starts, high = run_firmware(
        config,
        """
        yield from master.fetch("01050000ff00")
        yield from traffic.long_run(master, 300)
        high = [len(bench.driven_high())]
        yield 600_000
        return master.summary(), bench.timer_starts, high + [len(bench.driven_high())]
        """,
    )
    assert (seen["asked"], seen["wrong"], seen["resets"]) == (300, [], 0)
    assert seen["turnaround_us"][0] >= seen["gap_us"]
    assert 0 <= seen["de_lag_us"][0] and seen["de_lag_us"][2] <= 50
    assert list(starts.values()) == [1]
    assert high == [1, 0]


def test_a_stuck_program_still_goes_safe_after_changes_of_baud_rate():
    """Above 115200 the receive buffer grows, and the driver stops timer 0 as it does that."""
    setting = [{"address": 100, "setting": "baud", "line": "rs485"}]
    change = """
for baud in (230400, 9600, 460800):
    request = frame("01060064%04x" % (baud // 100))
    yield from master.ask(request, request)
    yield 200_000
    master.line.baud = baud
"""
    config = FAIL_SAFE | {"holding_registers": setting, "input_registers": HANG}
    assert run_firmware(config, change + STUCK, files={"app.py": STUCK_APP}) == [
        True,
        False,
        {"2": 1},
    ]


def test_the_last_good_configuration_takes_over_the_timer_of_one_that_failed_to_start():
    good = FAIL_SAFE | {"input_registers": HANG}
    broken = good | {"holding_registers": [{"address": 0, "pwm": 21}]}
    on, after, starts = run_firmware(
        broken,
        "yield from bench.until_printed('modboard ready')\n"
        "assert 'last good' in bench.console, bench.console" + STUCK,
        files={"app.py": STUCK_APP, "config.good": json.dumps(good)},
        before="import machine\nmachine.PWM = None",
        may_fail=True,
    )
    assert (on, after, starts) == (True, False, {"2": 1})


def test_the_tick_moves_off_timer_0_once_and_finds_one_that_the_chip_has():
    source = """
from modboard.ports.esp32 import ticker
calls = []
ticker.SharedTimer().init(mode=Timer.PERIODIC, period=100, callback=calls.append)
time.sleep_ms(250)
for number in (2, 1, 0):
    ticker.start(number)
time.sleep_ms(300)
bench.report([len(calls), bench.timer_starts])"""
    assert on_model("ESP32_GENERIC_C3", source) == [5, {"0": 1, "1": 1}]


def test_soft_resets_do_not_add_up_on_an_esp32():
    starts, seen = run_firmware(
        FAIL_SAFE,
        """
        for _ in range(3):
            bench.console = ""
            bench.soft_reset()
            yield from bench.until_printed("modboard ready")
            yield from master.read(1)
        return bench.timer_starts, master.summary()
        """,
    )
    assert starts == {"2": 1}
    assert (seen["wrong"], seen["resets"]) == ([], 3)


@pytest.mark.parametrize("registers", [1, 40, 125])
def test_an_esp32_drops_de_on_time_while_a_task_holds_the_event_loop(registers):
    app = """
    import asyncio, time
    async def hog():
        while True:
            await asyncio.sleep_ms(1)
            time.sleep_ms(37)
    def setup(device):
        asyncio.create_task(hog())
    """
    seen = run_firmware(
        {"board": "esp32", "holding_registers": [{"address": 0, "count": 125}]},
        f"""
        for index in range(12):
            yield index * 1370
            yield from master.read({registers})
        return master.summary()
        """,
        files={"app.py": app},
    )
    assert seen["wrong"] == [] and seen["turnaround_us"][2] > 10_000
    assert 0 <= seen["de_lag_us"][0] and seen["de_lag_us"][2] <= 50


def test_an_esp32_counts_a_pulse_that_comes_late_in_a_long_c_call():
    reply = run_firmware(
        {"board": "esp32", "input_registers": [{"address": 0, "counter": 21}]},
        """
        bench.stall(28_000)
        bench.drive(21, True, at_us=bench.now_us + 27_000)
        yield 40_000
        return (yield from master.fetch("010400000001"))
        """,
    )
    assert reply == "0104020001"


def test_the_spiram_image_says_why_it_has_no_default_line():
    script = "yield 100_000\nreturn bench.console"
    console = run_firmware({"board": "esp32"}, script, image="ESP32_GENERIC-SPIRAM", may_fail=True)
    assert "pin 17 belongs to the PSRAM" in console and "ready" not in console
    moved = {"board": "esp32", "serial": {"rs485": {"tx": 25, "rx": 26}}}
    script = "return (yield from master.fetch('010300000001'))"
    assert run_firmware(moved, script, image="ESP32_GENERIC-SPIRAM") == "0103020000"


@pytest.mark.parametrize(
    "name", [name for name in board_names() if "esp32" in read_board(name)["port"]]
)
def test_every_adc_pin_of_an_esp32_works_beside_wifi(name):
    board = read_board(name)
    source = f"""
import network
network.WLAN().active(True)
for pin in {board["adc"]}:
    bench.analog(pin, 3.3)
bench.report([ADC(pin).read_u16() for pin in {board["adc"]}])"""
    assert set(on_model(board["image"], source)) == {0xFFFF}


def test_a_failed_lan_is_not_tried_again_on_an_esp32():
    seen = run_firmware(
        {"board": "olimex_esp32_poe", "network": {}},
        """
        for _ in range(10):
            yield from master.read(1)
            yield 1e6
        return master.summary()
        """,
        before="bench.link.phy_answers = False",
    )
    assert (seen["wrong"], seen["resets"]) == ([], 0)
    assert seen["console"].count("error") == seen["console"].count("only a reset") == 1


@pytest.mark.parametrize("address", [{}, {"address": "127.0.0.7/8"}], ids=["dhcp", "static"])
@pytest.mark.parametrize("board", ["nucleo_f767zi", "olimex_esp32_evb", "w5500_evb_pico"])
def test_a_pulled_cable_is_seen_and_so_is_its_return(board, address):
    pulled, returned = run_firmware(
        {"board": board, "network": address, "log": "info"},
        """
        yield from bench.until_printed("network: up")
        consoles = []
        for bench.link.up in (False, True):
            bench.console = ""
            yield 1_500_000
            yield from master.read(1)
            consoles.append(bench.console)
        assert master.summary()["wrong"] == []
        return consoles
        """,
    )
    assert "the link is down" in pulled and "up at" not in pulled
    assert "up at" in returned


def test_an_stm32s_watchdog_waits_while_a_late_cable_negotiates_and_no_longer():
    resets = run_firmware(
        {"board": "nucleo_f767zi", "network": {}, "watchdog": {"timeout_ms": 2000}, "log": "info"},
        """
        yield 4e6
        bench.link.up = True
        yield from bench.until_printed("network: up")
        resets = [len(bench.resets)]
        bench.stall(2_100_000)
        yield 2_200_000
        return resets + [len(bench.resets)]
        """,
        before="bench.link.up = False",
    )
    assert resets == [0, 1]


def test_an_esp32s_ethernet_stays_up_when_the_users_wifi_joins():
    misled, pulled = run_firmware(
        {"board": "olimex_esp32_poe", "network": {}, "log": "info"},
        """
        yield from bench.until_printed("network: up")
        bench.console = ""
        bench.link.wifi_gets_an_address()
        yield 2_500_000
        misled, bench.link.up = bench.console, False
        yield 1_500_000
        return misled, bench.console
        """,
    )
    assert misled == "" and "the link is down" in pulled


def test_wifi_without_memory_is_said_and_stops_nothing_else():
    seen = run_firmware(
        {"board": "esp32", "network": {"ssid": "plant"}},
        "yield 3e6\nyield from master.read(1)\nreturn master.summary()",
        before="bench.link.wifi_has_memory = False",
    )
    assert seen["wrong"] == [] and seen["console"].count("WiFi Out of Memory") == 1


@pytest.mark.parametrize(
    "board, changes, places",
    [
        ("esp32", {"network": {"country": "DE"}}, ["network.country"]),
        ("pico_w", {"network": {"country": "DE"}}, []),
        ("pico2_w", {"discrete_inputs": [{}, {"pull": "down"}]}, ["discrete_inputs[1].pull"]),
        ("pico", {"discrete_inputs": [{"pull": "down"}]}, []),
        ("esp32_c3", {"holding_registers": [{"pwm": 1}] * 6}, []),
        ("esp32_c3", {"holding_registers": [{"pwm": 1}] * 7}, ["holding_registers[6].pwm"]),
        (
            "esp32_s3",
            {"holding_registers": [{"pwm": 1, "frequency_hz": 50 + n} for n in range(5)]},
            ["holding_registers[4].pwm"],
        ),
    ],
)
def test_what_no_firmware_can_mend_is_warned_of(board, changes, places):
    assert [place for place, _ in chips.warnings(read_board(board), changes)] == places


@pytest.mark.parametrize("name", board_names())
def test_no_default_is_warned_of(name):
    board = read_board(name)
    assert chips.warnings(board, board["defaults"]) == []


def test_the_rules_know_what_psram_and_wifi_take():
    assert chips.missing_pins("Generic ESP32 module with SPIRAM with ESP32") == (16, 17)
    assert chips.missing_pins("Generic ESP32 module with ESP32") == ()
    assert 35 in chips.missing_pins("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3")
    wifi = {"network": {"type": "wifi"}}
    assert chips.usable_heap_kb(read_board("esp32"), wifi) < 112
    for name, config in (("esp32", {}), ("pico_w", wifi)):
        assert chips.usable_heap_kb(read_board(name), config) == read_board(name)["heap_kb"]
