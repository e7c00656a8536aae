"""Formulas and rules."""

from . import example, scenario

LAMP = {"address": 0, "name": "lamp", "pin": 6}
SWITCH = {"address": 0, "name": "switch", "pin": 3, "pull": "down"}


def named(*entries):
    """Each is a name, or a name and its keys, at the next free address."""
    listed, address = [], 0
    for entry in entries:
        name, keys = (entry, {}) if isinstance(entry, str) else entry
        listed.append(dict(keys, address=address, name=name))
        address += 2 if keys.get("type", "").endswith("32") else 1
    return listed


def switch(board, level, wait=10):
    board.bench.drive(3, level)
    yield from board.wait(wait)


def press(board, duration):
    """A button to ground, which bounces."""
    for level in (False, True, False):
        yield from switch(board, level, 1)
    yield from board.wait(duration)
    yield from switch(board, True, 50)


@scenario(watch=(6,), **example("wall-button"))
def the_wall_button_example(board):
    pressed = board.now() + 2
    yield from press(board, 100)
    assert 19 <= board.edges[6][0][0] / 1000 - pressed <= 26, (pressed, board.edges)
    yield from press(board, 1900)
    yield from press(board, 5)
    assert [level for _, level in board.edges[6]] == [True, False]
    yield from board.ask("0f 0000 0002 01 03")
    yield from press(board, 100)
    assert (yield from board.read(1, 0, 2)) == [0, 1]
    yield from switch(board, False, 2010)
    assert board.bench.output(6) and board.bench.output(7)
    yield from board.wait(25)
    assert not board.bench.output(6) and not board.bench.output(7)
    yield from board.write(5, 1, 1)
    yield from board.wait(3000)
    assert board.bench.output(7), "a rule sets once"


@scenario(
    holding_registers=named(
        ("last", {"formula": "middle + x"}),
        "x",
        ("middle", {"formula": "shown * 2"}),
        ("shown", {"mirror": "input_registers", "mirror_address": 0}),
    ),
    input_registers=named(("first", {"formula": "x + 1"})),
    coils=[
        dict(LAMP, formula="last != 3 * x + 2"),
        {"address": 1, "mirror": "coils", "mirror_address": 0},
    ],
    watch=(6,),
)
def formulas_follow_a_write_in_order_and_cannot_be_written(board):
    assert (yield from board.read(3, 0, 4)) == [2, 0, 2, 1]
    yield from board.write(6, 1, 10)
    assert (yield from board.read(3, 0, 4)) == [32, 10, 22, 11]
    for pdu in ("06 0000 0001", "10 0001 0002 04 0001 0001", "05 0000 ff00", "05 0001 ff00"):
        assert (yield from board.ask(pdu))[2:] == "02"
    assert (yield from board.read(3, 0, 4)) == [32, 10, 22, 11]
    assert not board.edges[6], "it saw a new value beside an old one"


@scenario(
    holding_registers=named(
        ("x", {"value": 4}),
        ("duty", {"pwm": 10, "full_scale": 100, "formula": "100 / x", "failsafe": 7}),
        "hits",
    ),
    input_registers=named(
        ("held", {"formula": "100 / x"}),
        ("filled", {"formula": "held + 1", "on_lost": 9999}),
        ("refused", {"formula": "filled", "on_lost": "refuse"}),
        ("guarded", {"formula": "held if good(held) else 77"}),
        ("small", {"formula": "x * 1000", "on_lost": 1}),
        ("limited", {"formula": "x", "max": 10, "on_lost": 2}),
    ),
    coils=[
        dict(LAMP, formula="held > 0"),
        {"address": 1, "pin": 7, "formula": "held > 99", "failsafe": "on"},
        {"address": 2, "pin": 8, "formula": "held > 0", "failsafe": "hold"},
    ],
    rules=[
        {"when": "filled > 1000", "set": {"hits": "hits + 1"}},
        {"when": "x == 0", "set": {"hits": 50, "x": "held"}},
        {"when": "held > 0", "for_ms": 1, "set": {"hits": "hits + 100"}},
    ],
)
def a_loss_spreads_and_outputs_go_safe_until_it_ends(board):
    for _ in range(2):
        yield from board.write(6, 0, 4)
        assert (yield from board.read(4, 0, 6)) == [25, 26, 26, 25, 4000, 4]
        assert [board.bench.output(pin) for pin in (6, 7, 8)] == [True, False, True]
        assert (yield from board.read(3, 1)) == [25]
        yield from board.write(6, 0, 0)
        assert (yield from board.read(4, 0, 2)) == [25, 9999]
        assert (yield from board.ask("04 0000 0003")) == "8404"
        assert (yield from board.read(4, 3)) == [77]
        assert [board.bench.output(pin) for pin in (6, 7, 8)] == [False, True, True]
        assert (yield from board.read(3, 0, 3)) == [0, 7, 100]
    yield from board.write(6, 0, 66)
    assert (yield from board.read(4, 4, 2)) == [1, 2]
    yield from board.write(6, 0, 10)
    assert (yield from board.read(4, 4, 2)) == [10000, 10]


@scenario(
    holding_registers=named("x"),
    input_registers=named(
        ("peak", {"formula": "max(peak, x)", "value": 5}),
        ("ramp", {"formula": "min(ramp + 1, x)"}),
    ),
    coils=[dict(LAMP, formula="not lamp")],
    watch=(6,),
)
def a_formula_that_names_itself_is_paced(board):
    yield from board.write(6, 0, 8)
    assert (yield from board.read(4, 0, 2)) == [8, 1]
    yield from board.wait(1000)
    assert (yield from board.read(4, 0, 2)) == [8, 8]
    yield from board.write(6, 0, 3)
    assert (yield from board.read(4, 0, 2)) == [8, 3]
    assert 9 <= len(board.edges[6]) <= 13, board.edges


@scenario(
    input_registers=named(
        ("raw", {"adc": 26}),
        ("pulses", {"counter": 7, "pull": "down", "type": "uint32"}),
        ("many", {"formula": "pulses + 4294967290", "type": "uint32"}),
    ),
    coils=[
        dict(LAMP, formula="raw > 30000"),
        {"address": 1, "name": "seen", "mirror": "discrete_inputs", "mirror_address": 0},
        {"address": 2, "pin": 8, "formula": "seen"},
    ],
    discrete_inputs=[SWITCH],
)
def inputs_are_followed_though_no_one_reads_them(board):
    board.bench.analog(26, 3)
    yield from switch(board, True, 6)
    assert board.bench.output(8)
    for step in range(6):
        board.bench.drive(7, not step & 1)
        yield from board.wait(1)
    yield from board.wait(55)
    assert board.bench.output(6)
    assert (yield from board.read(4, 3, 2)) == [0xFFFF, 0xFFFD]


_HANGS = """
import asyncio, time
async def main(device):
    while True:
        if not device["silent"]:
            device.feed_watchdog()
        if device["meddle"]:
            device["meddle"] = device["lamp"] = False
        if device["hang"]:
            device["hang"] = False
            await asyncio.sleep_ms(1000)
            for _ in range(300):
                time.sleep_ms(10)
        await asyncio.sleep_ms(20)
"""
_GUARDED = {
    "coils": [dict(LAMP, formula="switch")]
    + named("", ("fan", {"pin": 7}), "hang", "silent", "meddle")[1:],
    "discrete_inputs": [SWITCH],
    "rules": [{"when": "switch", "set": {"fan": True}}],
    "watch": (6,),
}


@scenario(failsafe={"timeout_ms": 300}, **_GUARDED)
def formulas_and_rules_go_on_without_a_master_until_the_stop(board):
    yield from switch(board, True, 1000)
    assert len(board.edges[6]) == 1 and not board.bench.output(7)
    yield from switch(board, False)
    assert not board.bench.output(6)
    yield from switch(board, True, 3000)
    assert board.bench.output(6) and board.bench.output(7)
    board.bench.stall(450e3, interrupts=False)  # as a flash write does
    yield from board.wait(2000)
    assert len(board.edges[6]) == 3 and board.bench.output(7)
    board.bench.press_ctrl_c()
    yield from board.wait(100)
    assert "modboard stopped" in board.bench.console and not board.bench.driven_high()


@scenario(app=_HANGS, failsafe={"timeout_ms": 300}, **_GUARDED)
def without_a_master_a_stuck_loop_makes_their_outputs_safe(board):
    yield from board.write(5, 2, 1)
    yield from board.wait(500)
    yield from switch(board, True)
    assert board.bench.output(6) and board.bench.output(7)
    yield from board.wait(2000)
    assert not board.bench.output(6) and not board.bench.output(7)
    yield from board.wait(1700)
    assert board.bench.output(6) and not board.bench.output(7)


@scenario(app=_HANGS, start_held=True, **_GUARDED)
def they_go_on_while_the_device_is_held(board):
    yield from switch(board, True)
    assert (yield from board.ask("01 0000 0001")) == "8106"
    assert board.bench.output(6) and board.bench.output(7)


def with_app_watchdog(board):
    board.configure(app={"watchdog_ms": 200})
    yield from board.restart()


@scenario(app=_HANGS, **_GUARDED)
def a_silent_app_keeps_them_safe_and_a_meddling_one_is_undone(board):
    yield from with_app_watchdog(board)
    yield from switch(board, True)
    yield from board.write(5, 4, 1)
    yield from board.wait(40)
    assert [level for _, level in board.edges[6]] == [True, False, True]
    yield from board.write(5, 3, 1)
    yield from board.wait(400)
    yield from switch(board, False)
    yield from switch(board, True, 500)
    assert len(board.edges[6]) == 4
    yield from board.write(5, 3, 0)
    yield from board.wait(350)
    assert board.bench.output(6)


@scenario(
    coils=named(
        ("lamp", {"pin": 6, "persist": True}),
        ("pump", {"pin": 7, "value": True}),
        ("follower", {"pin": 8, "value": True, "formula": "not switch"}),
    ),
    discrete_inputs=[dict(SWITCH, invert=True)],
    rules=[
        {"when": "switch", "set": {"lamp": "not lamp"}},
        {"when": "switch", "set": {"pump": False}},
    ],
    watch=(6, 7, 8),
)
def a_start_toggles_nothing_and_no_pin_glitches(board):
    yield from board.wait(200)
    assert not any(board.edges.values()), board.edges
    yield from switch(board, True)
    yield from switch(board, False, 1500)
    yield from board.restart()
    yield from board.wait(200)
    assert [board.bench.output(pin) for pin in (6, 7, 8)] == [True, False, False]


@scenario(
    coils=named(("lamp", {"pin": 6}), "go"),
    holding_registers=named("n"),
    input_registers=named(("odd", {"formula": "n & 1"})),
    rules=[
        {"when": "go and lamp", "set": {"lamp": False}},
        {"when": "go and not lamp", "set": {"lamp": True}},
        {"when": "go and odd", "set": {"n": "n + 1"}},
        {"when": "go and not odd", "set": {"n": "n + 1"}},
    ],
    watch=(6,),
)
def rules_that_trigger_each_other_fire_once_each(board):
    for times in (1, 2):
        yield from board.write(5, 1, 1)
        yield from board.wait(1000)
        assert len(board.edges[6]) == 2 * times
        assert (yield from board.read(3, 0)) == [2 * times]
        yield from board.write(5, 1, 0)
    assert "rules[1] set itself off again" in board.bench.console


@scenario(
    coils=named("go"),
    holding_registers=named(("a", {"value": 1}), ("b", {"value": 2, "max": 5}), "count"),
    rules=[
        {"when": "go", "set": {"a": "b", "b": "a"}},
        {"when": "go", "set": {"count": "count + 1", "go": False}},
        {"when": "go", "set": {"count": "count * 10"}},
    ],
)
def a_set_is_one_write_within_the_limits(board):
    yield from board.write(5, 0, 1)
    assert (yield from board.read(3, 0, 3)) == [2, 1, 10]
    yield from board.write(6, 0, 6)
    yield from board.write(5, 0, 1)
    assert (yield from board.read(3, 0, 3)) == [6, 1, 110]
    yield from board.wait(100)
    assert "rules[0] set nothing: a value is outside its limits" in board.bench.console


@scenario(
    coils=[LAMP],
    holding_registers=named(("x", {"value": 9})),
    rules=[{"when": "10 / x > 2", "for_ms": 600, "set": {"lamp": "not lamp"}}],
    watch=(6,),
)
def the_time_starts_again_after_a_break_or_a_loss(board):
    for value in (1, 9, 1, 0, 1):
        yield from board.write(6, 0, value)
        written = board.now()
        yield from board.wait(400)
    yield from board.write(6, 0, 2)  # still true
    yield from board.wait(2000)
    assert len(board.edges[6]) == 1 and 585 <= board.edges[6][0][0] / 1000 - written <= 600
