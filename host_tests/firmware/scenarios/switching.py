from . import scenario

GATE = {"address": 0, "name": "gate", "pin": 6, "pulse_ms": 500}
UP, DOWN = {"address": 0, "name": "up", "pin": 6}, {"address": 1, "name": "down", "pin": 7}
COMPRESSOR = {"address": 0, "name": "cold", "pin": 6, "min_on_ms": 600, "min_off_ms": 900}


def blind(pause_ms):
    return [{"coils": ["up", "down"], "pause_ms": pause_ms}]


def lengths(board, pin):
    """Of each time on, and each time off between them."""
    times = [at / 1000 for at, _ in board.edges[pin]]
    return [times[index + 1] - times[index] for index in range(len(times) - 1)]


def reversals(board, pair=(6, 7)):
    """The rest before each, having checked that the two pins were never on together."""
    edges = sorted([(at, high, pin) for pin in pair for at, high in board.edges[pin]])
    assert [high for _, high, _ in edges] == [not index & 1 for index in range(len(edges))], edges
    turns = [index for index in range(2, len(edges), 2) if edges[index][2] != edges[index - 1][2]]
    return [(edges[index][0] - edges[index - 1][0]) / 1000 for index in turns]


def pins(board):
    return [board.bench.output(6), board.bench.output(7)]


@scenario(watch=(6,), coils=[GATE, {"address": 1, "pin": 7, "persist": True}])
def a_pulse_lasts_from_the_last_write_of_on_whatever_else_is_written(board):
    yield from board.write(5, 0, 1)
    assert (yield from board.read(1, 0)) == [1]
    for step in range(30):
        yield from board.write(5, 1, step & 1)
    assert (yield from board.read(1, 0)) == [0]
    yield from board.write(5, 0, 1)
    first = board.now()
    yield from board.wait(300)
    yield from board.write(5, 0, 1)
    later = board.now() - first
    yield from board.wait(600)
    yield from board.write(5, 0, 1)
    yield from board.write(5, 0, 0)
    yield from board.wait(600)
    plain, _, renewed, _, ended = lengths(board, 6)
    assert 499 <= plain <= 502 and abs(renewed - later - 500) < 2 and ended < 30, lengths(board, 6)


@scenario(watch=(6,), coils=[GATE | {"pulse_ms": 7, "invert": True}])
def a_short_pulse_is_as_exact_at_any_moment(board):
    for step in range(12):
        yield from board.write(5, 0, 1)
        yield from board.wait(20 + step * 3.7)
    assert all(6 <= length <= 9 for length in lengths(board, 6)[1::2]), lengths(board, 6)
    assert len(board.edges[6]) == 25


@scenario(coils=[GATE, {"address": 1, "persist": True}], storage={"delay_ms": 400})
def saving_waits_for_a_pulse_that_is_about_to_end(board):
    yield from board.ask("0f 0000 0002 01 03")
    writes = len(board.flash.writes)
    while board.bench.output(6):
        assert len(board.flash.writes) == writes
        yield from board.wait(1)
    yield from board.wait(50)
    assert len(board.flash.writes) > writes


@scenario(watch=(6,), coils=[GATE | {"pulse_ms": 9000, "persist": True}], storage={"delay_ms": 0})
def a_pulse_is_never_restored(board):
    board.configure(coils=[{"address": 0, "name": "gate", "pin": 6, "persist": True}])
    for _ in range(2):  # saved while it was a plain coil, and then as a pulse
        yield from board.restart()
        assert not board.bench.output(6)
        yield from board.write(5, 0, 1)
        yield from board.wait(100)
        board.configure()
    yield from board.restart()
    yield from board.wait(100)
    assert len(board.edges[6]) == 4 and (yield from board.read(1, 0)) == [0]


STUCK = """
import asyncio, time
async def main(device):
    while not device["gate"]:
        await asyncio.sleep_ms(5)
    while True:
        time.sleep_ms(7)
"""


@scenario(app=STUCK, watch=(6,), coils=[GATE])
def a_pulse_ends_while_the_app_is_stuck(board):
    yield from board.ask("05 0000 ff00")
    yield from board.wait(700)
    assert (yield from board.ask("01 0000 0001")) is None
    assert 499 <= lengths(board, 6)[0] <= 552, lengths(board, 6)


FAILING_HOOK = """
from modbus.model.hooks import APPLY
def setup(device):
    def fail(address, count, writer):
        if not device["gate"]:
            raise MemoryError
    device.model.coils.add_hook(APPLY, 0, 1, fail)
"""


@scenario(
    app=FAILING_HOOK,
    watch=(6, 7),
    coils=[GATE | {"pulse_ms": 100}, {"address": 1, "pin": 7, "pulse_ms": 300}],
)
def pulses_end_though_another_hook_fails(board):
    for _ in range(7):
        yield from board.ask("0f 0000 0002 01 03")
        yield from board.wait(480)
        assert pins(board) == [False, False]
    assert "MemoryError" in board.bench.console and len(board.edges[7]) == 14


@scenario(watch=(6,), coils=[COMPRESSOR])
def a_change_waits_for_its_minimum_time_which_also_follows_the_start(board):
    started = board.now()
    for level, wait in ((1, 1000), (0, 600), (1, 1000)):
        yield from board.write(5, 0, level)
        assert (yield from board.read(1, 0)) == [1 - level] == [board.bench.output(6)]
        yield from board.wait(wait)
    assert 890 <= board.edges[6][0][0] / 1000 - started <= 905
    on, off = lengths(board, 6)
    assert 600 <= on <= 603 and 900 <= off <= 903, (on, off)
    yield from board.write(5, 0, 0)
    yield from board.write(5, 0, 1)  # replaces the change that waits
    yield from board.wait(1000)
    assert len(board.edges[6]) == 3
    yield from board.write(5, 0, 0)
    assert not board.bench.output(6)


@scenario(coils=[COMPRESSOR | {"persist": True}], storage={"delay_ms": 0})
def a_saved_compressor_rests_after_a_power_cut(board):
    yield from board.write(5, 0, 1)
    yield from board.wait(1000)
    for _ in range(2):  # a second cut during the rest does not make it forget
        yield from board.restart()
        yield from board.wait(850)
        assert not board.bench.output(6)
    yield from board.wait(100)
    assert board.bench.output(6)


@scenario(
    watch=(6, 7, 8, 9),
    failsafe={"timeout_ms": 300},
    coils=[
        {"address": 0, "pin": 6, "min_on_ms": 9000},
        {"address": 1, "pin": 7, "min_off_ms": 600},
        {"address": 2, "pin": 8, "min_off_ms": 600, "failsafe": "hold"},
        {"address": 3, "pin": 9, "pulse_ms": 9000, "failsafe": "hold"},
        {"address": 4, "pin": 10, "min_off_ms": 9000, "failsafe": "on"},
        {"address": 5, "pin": 11, "min_on_ms": 600, "failsafe": "hold"},
    ],
)
def going_safe_never_waits_and_cancels_changes_and_pulses(board):
    yield from board.ask("0f 0000 0006 01 2f")
    yield from board.write(5, 5, 0)
    yield from board.wait(310)
    assert board.bench.driven_high() == [10, 11]
    yield from board.wait(1000)
    assert board.bench.driven_high() == [10, 11]
    assert [len(board.edges[pin]) for pin in (6, 7, 8, 9)] == [2, 0, 0, 2]
    assert (yield from board.read(1, 0, 6)) == [0, 0, 0, 0, 1, 1]


@scenario(watch=(6, 7), coils=[UP, DOWN], interlocks=blind(0))
def without_a_pause_the_loser_still_goes_off_first(board):
    for pdu in ("05 0001 ff00", "0f 0000 0002 01 01", "0f 0000 0002 01 02", "05 0000 ff00"):
        yield from board.ask(pdu)
    assert pins(board) == [True, False]
    assert len(reversals(board)) == 3 and 0 < min(reversals(board)) <= max(reversals(board)) < 1


MIRRORS = [{"address": 2 + at, "mirror": "coils", "mirror_address": at} for at in (0, 1)]
BOTH_WAYS = """
def setup(device):
    def obey(value):
        try:
            device.model.coils.write(0, [value & 1, value >> 1])
        except ValueError as error:
            print(error)
    device.on_write("order", obey)
"""


@scenario(
    app=BOTH_WAYS,
    watch=(6, 7),
    coils=[UP, DOWN] + MIRRORS,
    holding_registers=[{"address": 0, "name": "order"}],
    interlocks=blind(300),
)
def the_newer_wins_after_the_pause_by_every_way_in(board):
    yield from board.write(5, 0, 1)
    ways = [("05 0001 ff00", 1), ("05 0002 ff00", 1), ("05 0001 ff00", 0), ("06 0000 0001", 1)]
    ways += [("0f 0000 0004 01 0a", 1), ("0f 0002 0002 01 01", 1)]
    for index, (pdu, unit) in enumerate(ways):
        yield from board.ask(pdu, unit)
        assert (yield from board.read(1, 0, 4)) == [0, 0, 0, 0]
        yield from board.wait(320)
        assert pins(board) == [bool(index & 1), not index & 1], pdu
    assert all(300 <= rest <= 303 for rest in reversals(board)), reversals(board)
    for pdu in ("0f 0000 0002 01 03", "0f 0002 0002 01 03", "0f 0001 0002 01 03"):
        assert (yield from board.ask(pdu)) == "8f03"
    yield from board.ask("0f 0000 0002 01 03", 0)
    yield from board.write(6, 0, 3)
    assert "breaks the interlock of up, down" in board.bench.console
    yield from board.wait(400)
    assert pins(board) == [True, False] and len(reversals(board)) == 6
    for address, level in ((0, 0), (0, 1)):  # the same direction needs no pause
        yield from board.write(5, address, level)
    assert pins(board) == [True, False]
    for address, level in ((0, 0), (1, 1)):  # but stopping first does not get round it
        yield from board.write(5, address, level)
    yield from board.wait(400)
    assert len(reversals(board)) == 7 and reversals(board)[-1] >= 300


@scenario(
    watch=(6, 7),
    coils=[UP | {"min_on_ms": 400}, DOWN | {"pulse_ms": 200}],
    interlocks=blind(100),
)
def the_winner_waits_for_the_losers_minimum_and_then_has_its_whole_pulse(board):
    yield from board.write(5, 0, 1)
    yield from board.write(5, 1, 1)
    yield from board.wait(800)
    times = lengths(board, 6) + reversals(board) + lengths(board, 7)
    assert all(-1 <= times[at] - (400, 100, 200)[at] <= 3 for at in range(3)), times


@scenario(
    watch=(6, 7),
    failsafe={"timeout_ms": 300},
    coils=[UP | {"failsafe": "on"}, DOWN | {"min_on_ms": 9000, "failsafe": "hold"}],
    interlocks=blind(100),
)
def a_safe_state_that_is_on_keeps_to_the_interlock(board):
    yield from board.write(5, 1, 1)
    yield from board.wait(420)
    assert pins(board) == [True, False] and 299 <= lengths(board, 7)[0] <= 305
    yield from board.write(5, 1, 1)
    yield from board.wait(150)
    board.bench.press_ctrl_c()
    yield from board.wait(150)
    assert pins(board) == [True, False] and "modboard stopped" in board.bench.console
    assert len(reversals(board)) == 3 and min(reversals(board)) >= 100


@scenario(
    watch=(6, 7),
    coils=[UP | {"persist": True}, DOWN | {"persist": True}],
    storage={"delay_ms": 0},
)
def saved_values_keep_to_a_new_interlock(board):
    yield from board.ask("0f 0000 0002 01 03")
    yield from board.wait(50)
    board.configure(interlocks=blind(0))
    yield from board.restart()
    yield from board.wait(100)
    assert [len(board.edges[pin]) for pin in (6, 7)] == [2, 2]
    assert "breaks the interlock of up, down" in board.bench.console
    board.configure(interlocks=blind(0), coils=[UP | {"value": True}, DOWN | {"persist": True}])
    yield from board.restart()
    assert pins(board) == [False, True] and len(board.edges[6]) == 2


READ_BOTH = {"read": "coils", "address": 0, "count": 2, "local": "coils", "local_address": 0}


@scenario(
    watch=(6, 7),
    coils=[UP, DOWN],
    interlocks=blind(100),
    serial={"field": {"uart": 1, "tx": 4, "rx": 5}},
    clients={"bus": {"transport": "rtu", "line": "field", "timeout_ms": 30}},
    polls=[
        {"client": "bus", "cycle_ms": 50, "retry_ms": 100, "on_lost": 1, "commands": [READ_BOTH]}
    ],
    from_power_up=True,
)
def a_poll_and_its_on_lost_keep_to_the_interlock(board):
    replies = {1: "010101019048", 2: "01010102d049", 3: "010101031189"}
    remote = [1]
    board.bench.connect(1).respond(
        lambda request: (bytes.fromhex(replies[remote[0]]), 3000) if remote[0] else None
    )
    yield from board.booted()
    for remote[0], expected in ((1, [1, 0]), (2, [0, 1]), (3, [0, 1]), (0, [0, 0]), (1, [1, 0])):
        yield from board.wait(900)
        assert pins(board) == expected, remote
    assert min(reversals(board)) >= 100


@scenario(
    coils=[COMPRESSOR | {"persist": True, "min_on_ms": 9000}],
    holding_registers=[{"address": 0, "persist": True}],
    storage={"delay_ms": 0},
)
def a_change_that_waits_is_saved(board):
    for wish in (1, 0):
        yield from board.write(5, 0, wish)
        for other in (1, 2):  # and saving another value during the rest does not forget it
            yield from board.write(6, 0, other)
            yield from board.wait(100)
            yield from board.restart()
        yield from board.wait(1000)
        assert board.bench.output(6) == wish


@scenario(
    coils=[UP | {"persist": True, "min_off_ms": 900}, DOWN | {"min_off_ms": 900}],
    interlocks=blind(0),
    storage={"delay_ms": 0},
)
def a_change_that_a_rival_cancelled_is_not_restored(board):
    for address in (0, 1):
        yield from board.write(5, address, 1)
        yield from board.wait(100)
    yield from board.restart()
    yield from board.wait(1000)
    assert pins(board) == [0, 0]
