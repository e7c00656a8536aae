from . import scenario

RELAY = [{"address": 0, "name": "relay", "pin": 6}]
STATUS = [{"address": 0, "status": True}]
WATCHDOG = {"timeout_ms": 2000}
LEDS = {"run": {"pin": 10}, "error": {"pin": 11}}


@scenario(
    watch=(6,),
    failsafe={"timeout_ms": 500},
    coils=RELAY
    + [
        {"address": 1, "pin": 7, "failsafe": "on", "invert": True},
        {"address": 2, "pin": 8, "failsafe": "hold"},
        {"address": 3},
    ],
    holding_registers=[
        {"address": 0, "pwm": 10},
        {"address": 1, "pwm": 12, "full_scale": 100, "failsafe": "on"},
        {"address": 2, "type": "int16", "scale": 0.5, "failsafe": -1},
        {"address": 3},
    ],
    input_registers=STATUS,
)
def silence_puts_each_output_in_its_safe_state_every_time(board):
    for _ in range(3):
        yield from board.ask("10 0000 0004 08 0009 0009 0009 0009")
        yield from board.ask("0f 0000 0004 01 0d")
        yield from board.wait(600)
        (on, _), (off, _) = board.edges[6][-2:]
        assert 499 <= (off - on) / 1000 <= 505, (on, off)
        assert [board.bench.output(pin) for pin in (6, 7, 8)] == [False, False, True]
        assert (board.bench.pwm(10)[1], board.bench.pwm(12)[1]) == (0, 65535)
        assert (yield from board.read(4, 5)) == [1]
        assert (yield from board.read(1, 0, 4)) == [0, 1, 1, 1]
        assert (yield from board.read(3, 0, 4)) == [0, 100, 0xFFFE, 9]
        yield from board.wait(100)
        assert (yield from board.read(4, 5)) == [0]


def stays_on_through(board, pdu, unit=1):
    yield from board.write(5, 0, 1)
    for _ in range(8):
        yield from board.wait(100)
        yield from board.ask(pdu, unit)
    return board.bench.output(6)


@scenario(failsafe={"timeout_ms": 500}, coils=RELAY)
def any_request_counts_as_heard_but_not_another_units(board):
    assert (yield from stays_on_through(board, "01 0000 0001"))
    assert not (yield from stays_on_through(board, "05 0000 ff00", unit=2))


@scenario(failsafe={"timeout_ms": 500, "heard": "writes"}, coils=RELAY)
def only_accepted_writes_count_when_so_configured(board):
    assert (yield from stays_on_through(board, "06 0000 0001"))
    assert (yield from stays_on_through(board, "06 0000 0001", unit=0))
    assert not (yield from stays_on_through(board, "01 0000 0001"))
    assert not (yield from stays_on_through(board, "06 7000 0001"))


@scenario(failsafe={"timeout_ms": 500}, coils=[RELAY[0] | {"value": True}])
def a_master_that_never_comes_trips_it_too(board):
    assert board.bench.output(6)
    yield from board.wait(510)
    assert not board.bench.output(6)


def app_that_on_a_write(action):
    return f"""
import asyncio, time
async def main(device):
    while not device.model.holding_registers[0]:
        device.feed_watchdog()
        await asyncio.sleep_ms(20)
    await asyncio.sleep_ms(50)
    {action}
"""


@scenario(app_that_on_a_write("return"), coils=RELAY, input_registers=STATUS)
def without_its_watchdog_an_app_may_end(board):
    yield from board.write(6, 0, 1)
    assert (yield from stays_on_through(board, "01 0000 0001"))
    assert (yield from board.read(4, 5, 2)) == [0, 0]


@scenario(app_that_on_a_write("raise KeyboardInterrupt"), coils=RELAY, watchdog=WATCHDOG, leds=LEDS)
def control_c_makes_outputs_safe_and_stops_the_watchdog(board):
    yield from board.write(5, 0, 1)
    yield from board.wait(6000)
    yield from board.write(6, 0, 1)
    yield from board.wait(20000)
    assert "modboard stopped" in board.bench.console and not board.bench.resets
    assert [board.bench.output(pin) for pin in (6, 10, 11)] == [False, False, True]


@scenario(
    "import sys\ndef setup(device): device.on_read('relay', sys.exit)",
    coils=RELAY,
    watchdog=WATCHDOG,
)
def a_fatal_failure_makes_outputs_safe_and_leaves_the_watchdog_to_restart(board):
    yield from board.write(5, 0, 1)
    yield from board.wait(4000)
    assert (yield from board.ask("01 0000 0001")) is None
    assert not board.bench.output(6) and not board.bench.resets
    yield from board.wait(2100)
    yield from board.write(5, 0, 1)


@scenario(
    app_that_on_a_write("while True: time.sleep_ms(100)"),
    coils=RELAY,
    watchdog=WATCHDOG,
    input_registers=STATUS,
)
def the_watchdog_resets_a_hung_board_and_only_that(board):
    yield from board.write(5, 0, 1)
    yield from board.wait(15000)
    assert not board.bench.resets and (yield from board.read(4, 2)) == [1]
    yield from board.write(6, 0, 1)
    yield from board.wait(2500)
    assert len(board.bench.resets) == 1 and not board.bench.output(6)
    assert (yield from board.read(4, 2)) == [3]


@scenario("import time\nwhile True: time.sleep_ms(100)", from_power_up=True, watchdog=WATCHDOG)
def the_watchdog_covers_an_app_that_hangs_at_the_start(board):
    yield from board.wait(9000)
    assert len(board.bench.resets) == 1


@scenario("async def main(device): 1 / 0", watchdog=WATCHDOG, input_registers=STATUS)
def a_task_that_keeps_failing_starves_the_watchdog_after_a_grace(board):
    yield from board.wait(4500)
    assert not board.bench.resets and (yield from board.read(4, 6)) == [16]
    yield from board.wait(1000)
    assert len(board.bench.resets) == 1


def flashes(board, pin):
    """In four seconds, which is two rounds of any pattern."""
    before = len(board.edges[pin])
    yield from board.wait(4000)
    return sum([high for _, high in board.edges[pin][before:]])


@scenario(watch=(10, 11), leds=LEDS)
def the_run_led_shows_traffic_and_the_error_led_a_fault(board):
    yield from board.wait(50)
    assert (yield from flashes(board, 10)) == 4 and not board.edges[11]
    yield from board.read(1, 0)
    assert (yield from flashes(board, 10)) in (12, 13)
    board.configure(unit=0)
    yield from board.restart()
    yield from board.wait(50)
    assert (yield from flashes(board, 11)) == 2


@scenario("1 / 0", watch=(10, 11), leds=LEDS, start_held=True, failsafe={"timeout_ms": 9000})
def the_leds_show_a_hold_a_broken_app_and_the_fail_safe(board):
    yield from board.wait(50)
    assert (yield from flashes(board, 10)) == 2 and (yield from flashes(board, 11)) == 8
    yield from board.wait(1200)
    assert (yield from flashes(board, 11)) == 0 and board.bench.output(11)


@scenario(input_registers=STATUS)
def the_status_block_counts(board):
    yield from board.wait(70000)
    yield from board.read(1, 0)
    yield from board.ask("03 7000 0001")
    board.line.send(bytes.fromhex("010300000001840b"))
    yield from board.wait(200)
    block = yield from board.read(4, 0, 14)
    assert block[:3] == [0, 70, 1] and block[3] | block[4], block
    assert block[5:] == [0, 0, 1, 0, 2, 0, 1, 0, 1], block


@scenario(
    """
def setup(device):
    device.on_read("duty", lambda: 1 // 0)
""",
    failsafe={"timeout_ms": 500, "heard": "writes"},
    holding_registers=[{"address": 0, "name": "duty", "pwm": 10, "full_scale": 100}],
    log="off",
)
def a_write_whose_request_then_fails_arms_it_too(board):
    yield from board.wait(600)
    assert (yield from board.ask("17 0000 0001 0000 0001 02 0064")) == "9704"
    assert board.bench.pwm(10)[1] == 65535
    yield from board.wait(600)
    assert board.bench.pwm(10)[1] == 0


@scenario(
    """
import micropython
from modbus.model.hooks import APPLY, SAFE
failure = MemoryError()
def fail(address, count, writer):
    if writer == SAFE:
        micropython.heap_lock()
        raise failure
def setup(device):
    device.model.coils.add_hook(APPLY, 0, 1, fail)
    device.model.coils.add_hook(APPLY, 9, 1, lambda address, count, writer: (
        writer == SAFE and micropython.heap_unlock() and None))
""",
    failsafe={"timeout_ms": 500},
    coils=[{"address": n, "pin": 6 + n, "value": True} for n in range(3)]
    + [{"address": 9, "failsafe": "off"}],
)
def a_hook_that_fails_with_no_memory_left_keeps_no_output_on(board):
    assert [board.bench.output(pin) for pin in (6, 7, 8)] == [True] * 3
    yield from board.wait(600)
    assert [board.bench.output(pin) for pin in (6, 7, 8)] == [False] * 3
