"""Pulses, minimum times and interlocks, where they meet formulas, rules and other devices."""

from . import scenario
from .logic import named
from .sensors import BAR, WATER, counts, pulses, total
from .switching import DOWN, GATE, UP, blind, lengths, pins, reversals
from .thermometers import ONE, ROOM

FIELD = {
    "serial": {"field": {"uart": 1, "tx": 4, "rx": 5}},
    "clients": {"bus": {"transport": "rtu", "line": "field", "timeout_ms": 30}},
    "from_power_up": True,
}
POLL = {"name": "far", "client": "bus", "unit": 5, "cycle_ms": 50, "retry_ms": 100}


def source(address, table="coils"):
    return {"source": {"poll": "far", "table": table, "address": address}}


@scenario(
    watch=(6, 7),
    coils=[UP | {"formula": "a"}, DOWN | {"formula": "b"}],
    holding_registers=named("a", "b"),
    interlocks=blind(100),
)
def of_two_formulas_the_newer_wins_and_the_other_waits(board):
    steps = [(0, 1, [1, 0]), (1, 1, [0, 1]), (0, 2, [0, 1]), (1, 0, [1, 0]), (1, 1, [0, 1])]
    for address, value, expected in steps + [(0, 0, [0, 1]), (1, 0, [0, 0])]:
        yield from board.write(6, address, value)
        yield from board.wait(500)
        assert pins(board) == expected, (address, value)
    assert len(reversals(board)) == 3 and min(reversals(board)) >= 100
    assert len(board.edges[6]) == len(board.edges[7]) == 4


@scenario(
    watch=(6,),
    coils=[GATE | {"formula": "10 / x > 2"}],
    holding_registers=named(("x", {"value": 1})),
)
def a_formula_pulses_when_it_turns_true_and_not_at_the_start(board):
    for value, edges in ((2, 0), (9, 0), (1, 2), (2, 2), (0, 2), (1, 2), (9, 2), (1, 4)):
        yield from board.write(6, 0, value)
        yield from board.wait(600)
        assert len(board.edges[6]) == edges, value
    assert all(499 <= length <= 502 for length in lengths(board, 6)[::2])


@scenario(
    watch=(6, 7),
    coils=[UP | {"min_on_ms": 400}, DOWN | {"pulse_ms": 200}],
    holding_registers=named("order"),
    interlocks=blind(100),
    rules=[
        {"when": "order == 1", "set": {"up": True}},
        {"when": "order == 2", "set": {"down": True}},
        {"when": "order == 3", "set": {"down": "order", "up": "order"}},
    ],
)
def rules_keep_to_interlocks_minimum_times_and_pulses(board):
    for order in (1, 2):
        yield from board.write(6, 0, order)
    yield from board.wait(800)
    yield from board.write(6, 0, 3)
    yield from board.wait(800)
    times = lengths(board, 6) + reversals(board) + lengths(board, 7)
    assert len(times) == 3 and all(-1 <= times[at] - (400, 100, 200)[at] <= 3 for at in range(3))
    assert "rules[2] set nothing: a value breaks the interlock" in board.bench.console


@scenario(
    watch=(6, 7),
    coils=[UP | source(0, "discrete_inputs"), DOWN | source(1, "discrete_inputs")],
    interlocks=blind(100),
    polls=[POLL],
    **FIELD,
)
def two_sources_that_stay_on_do_not_take_turns(board):
    device = board.field_device()
    yield from board.booted()
    for bits, expected in (([1, 0], [1, 0]), ([1, 1], [0, 1]), ([1, 0], [1, 0])):
        device.coils.update(enumerate(bits))
        yield from board.wait(700)
        assert pins(board) == expected, bits
    assert [len(board.edges[pin]) for pin in (6, 7)] == [3, 2] and min(reversals(board)) >= 100


def _switches_its_device_in_time(board):
    device = board.field_device()
    yield from board.booted()
    yield from board.wait(300)
    for address, states in ((0, [[1, 0], [1, 0]]), (1, [[0, 0], [0, 1], [0, 1], [0, 0]])):
        yield from board.write(5, address, 1)
        for expected in states:
            yield from board.wait(270)
            assert [device.coils.get(at, 0) for at in (0, 1)] == pins(board) == expected, (
                board.edges
            )
    assert 599 <= lengths(board, 7)[0] <= 603


@scenario(
    watch=(6, 7),
    coils=[UP | source(0), DOWN | source(1) | {"pulse_ms": 600}],
    interlocks=blind(350),
    polls=[POLL],
    **FIELD,
)
def reading_a_source_back_neither_renews_a_pulse_nor_cancels_a_change(board):
    yield from _switches_its_device_in_time(board)


_BOTH = {"address": 0, "count": 2, "local": "coils", "local_address": 0}
_COMMANDS = [_BOTH | {"read": "coils"}, _BOTH | {"write": "coils", "trigger": "change"}]


@scenario(
    watch=(6, 7),
    coils=[UP, DOWN | {"pulse_ms": 600}],
    interlocks=blind(350),
    polls=[POLL | {"commands": _COMMANDS}],
    **FIELD,
)
def nor_does_a_command_that_reads_back_what_another_wrote(board):
    yield from _switches_its_device_in_time(board)


_COPY = {"read": "holding_registers", "address": 0, "local": "input_registers", "local_address": 4}
_KINDS = ("bar", "room", "flow", "sourced", "copied")


@scenario(
    sensors={ONE: 20},
    holding_registers=[WATER],
    input_registers=[
        BAR,
        ROOM | {"address": 1, "on_lost": "hold"},
        {"address": 2, "name": "flow", "rate": "water", "on_lost": 7},
        {"address": 3, "name": "sourced"} | source(1, "holding_registers"),
        {"address": 4, "name": "copied"},
        {"address": 5, "name": "shown", "mirror": "input_registers", "mirror_address": 1},
    ],
    coils=[
        {"address": at, "pin": 7 + at, "formula": f"{name} >= 0"}
        for at, name in enumerate(_KINDS + ("shown",))
    ],
    discrete_inputs=[
        {"address": 0, "formula": "room < 0", "on_lost": True},
        {"address": 1, "formula": "room < 0", "on_lost": "refuse"},
    ],
    polls=[POLL | {"commands": [_COPY]}],
    **FIELD,
)
def every_kind_of_loss_reaches_the_outputs(board):
    device = board.field_device()
    device.alive = False
    yield from board.booted()
    for is_well in (False, True, False, True):
        counts(board, 39321 * is_well)
        board.wire.set(ONE, 20 if is_well else None)
        device.alive = is_well
        yield from board.wait(2500 if board.now() > 500 or is_well else 10)
        rate_is_good = board.now() > 1500
        expected = [is_well, is_well, rate_is_good, is_well, is_well, is_well]
        assert [board.bench.output(7 + at) for at in range(6)] == expected, is_well
        assert (yield from board.read(4, 2)) == [0 if rate_is_good else 7]
        assert (yield from board.read(2, 0)) == [not is_well]
        assert (yield from board.ask("02 0000 0002")) == ("020100" if is_well else "8204")


@scenario(
    holding_registers=[WATER | {"value": 2**32 - 4, "persist": True}],
    coils=named(("valve", {"pin": 7, "value": True}), "again"),
    rules=[
        {"when": "water == 4294967295", "set": {"valve": False}},
        {"when": "again", "set": {"water": "water - 3", "again": False}},
    ],
)
def a_rule_sees_each_pulse_of_a_large_total_and_presets_it(board):
    for expected in (True, True, False):
        yield from pulses(board, 1, 120)
        assert board.bench.output(7) == expected
    yield from board.write(5, 1, 1)
    yield from board.wait(1100)
    yield from board.restart()
    assert (yield from total(board)) == 2**32 - 4


@scenario(holding_registers=[WATER])
def a_flash_erase_keeps_only_one_of_the_pulses_that_come_during_it(board):
    board.bench.stall(45e3, board.bench.now_us + 10.2e3, interrupts=False)
    yield from pulses(board, 100)
    assert 100 - (yield from total(board)) in (43, 44, 45)


_FULL_HEAP = """
import micropython
from modbus.model.hooks import APPLY, SAFE
steps = [micropython.heap_unlock, micropython.heap_lock]
def lock(address, count, writer):
    if writer == SAFE and steps:
        steps.pop()()
def setup(device):
    for address in (0, 9):
        device.model.coils.add_hook(APPLY, address, 1, lock)
"""


@scenario(
    app=_FULL_HEAP,
    failsafe={"timeout_ms": 500},
    coils=[
        {"address": 0, "failsafe": "off"},
        UP | {"address": 1, "value": True, "min_on_ms": 9000},
        DOWN | {"address": 2},
        GATE | {"address": 3, "pin": 8, "pulse_ms": 9000, "value": True},
        {"address": 9, "failsafe": "off"},
    ],
    interlocks=blind(100),
    rules=[{"when": "up and gate", "set": {"down": False}}],
)
def going_safe_needs_no_memory(board):
    yield from board.wait(200)
    assert board.bench.driven_high() == [6, 8]
    yield from board.wait(400)
    assert not board.bench.driven_high() and "Traceback" not in board.bench.console


@scenario(
    watch=(6, 7),
    coils=[
        UP | {"formula": "1 / a < 0", "failsafe": "on"},
        DOWN | {"formula": "1 / b < 0", "failsafe": "hold", "on_lost": True},
    ],
    holding_registers=named(("a", {"value": 1}), ("b", {"value": 1})),
    interlocks=blind(50),
)
def two_lost_formulas_do_not_take_turns(board):
    for address, value, expected in ((0, 0, [1, 0]), (1, 0, [0, 1]), (1, 1, [1, 0])):
        yield from board.write(6, address, value)
        yield from board.wait(700)
        assert pins(board) == expected, (address, value)
    assert [len(board.edges[pin]) for pin in (6, 7)] == [3, 2] and min(reversals(board)) >= 50


@scenario(
    watch=(6, 7),
    coils=[
        GATE,
        DOWN | {"pulse_ms": 500, "formula": "armed"},
        {"address": 2, "name": "order", "persist": True},
        {"address": 3, "name": "armed"},
    ],
    rules=[{"when": "order", "set": {"armed": True}}, {"when": "armed", "set": {"gate": True}}],
    storage={"delay_ms": 0},
)
def a_power_cut_starts_no_pulse_by_way_of_another_rule(board):
    yield from board.write(5, 2, 1)
    yield from board.wait(1100)
    yield from board.restart()
    yield from board.wait(200)
    assert (yield from board.read(1, 0, 4)) == [0, 0, 1, 1]
    assert len(board.edges[6]) == len(board.edges[7]) == 2


_TELLING = """
from modbus.model.hooks import APPLY
def setup(device):
    for table in (device.model.coils, device.model.input_registers):
        table.add_hook(APPLY, 0, 3, lambda address, *_, bits=table.bits: print(bits, address))
"""


@scenario(
    app=_TELLING,
    coils=[UP],
    holding_registers=named("x"),
    input_registers=[
        {"address": 0, "formula": "x + 1"},
        {"address": 1, "formula": "x * 2"},
        {"address": 2, "name": "twice", "mirror": "input_registers", "mirror_address": 1},
    ],
    rules=[{"when": "twice == 6", "set": {"up": True}}],
)
def an_output_does_not_wait_for_formulas_that_only_masters_read(board):
    board.bench.console = ""
    yield from board.write(6, 0, 3)
    yield from board.wait(20)
    assert board.bench.console.splitlines() == ["False 1", "True 0", "False 0"]
