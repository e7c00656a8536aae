import struct

from . import scenario

BAR = {"address": 0, "name": "bar", "adc": 26, "type": "int16", "scale": 0.01}
BAR |= {"calibration": [[13107, 0], [65535, 10]], "valid": [11000, 65535]}
WATER = {"address": 0, "name": "water", "counter": 6, "pull": "down", "type": "uint32"}
ASKING = """
def setup(device):
    device.on_read("good", lambda: device.__setitem__("good", device.is_good("bar")))
"""


def counts(board, raw, pin=26):
    board.bench.analog(pin, raw * 3.3 / 65535)


def pulses(board, count, period_ms=1, pin=6):
    for _ in range(count):
        for level in (True, False):
            board.bench.drive(pin, level)
            yield from board.wait(period_ms / 2)


def total(board, function=3):
    high, low = yield from board.read(function, 0, 2)
    return high << 16 | low


@scenario(
    app=ASKING,
    input_registers=[
        BAR | {"on_lost": "refuse"},
        BAR | {"address": 1, "name": "held", "adc": 27},
        BAR | {"address": 2, "name": "marked", "adc": 28, "on_lost": -1},
    ],
    discrete_inputs=[{"address": 0, "name": "good"}],
)
def a_broken_wire_is_no_reading(board):
    steps = [(0, None, 0, -100), (39321, 500, 500, 500), (9000, None, 500, -100)]
    for raw, refusing, held, marked in steps + [(65535, 1000, 1000, 1000), (12000, -21, -21, -21)]:
        for pin in (26, 27, 28):
            counts(board, raw, pin)
        yield from board.wait(60)
        reply = yield from board.ask("04 0000 0002")
        assert reply == ("8404" if refusing is None else "0404" + f"{refusing & 0xFFFF:04x}" * 2)
        assert (yield from board.read(4, 1, 2)) == [held & 0xFFFF, marked & 0xFFFF]
        assert (yield from board.read(2, 0)) == [refusing is not None]


@scenario(input_registers=[BAR | {"smooth_ms": 1000}])
def smoothing_has_its_time_constant_and_forgets_a_broken_wire(board):
    counts(board, 13107)
    yield from board.wait(100)
    counts(board, 65535)
    yield from board.wait(1000)
    assert 610 <= (yield from board.read(4, 0))[0] <= 655
    yield from board.wait(8000)
    assert (yield from board.read(4, 0)) == [1000]
    for raw, shown in ((0, 1000), (39321, 500)):
        counts(board, raw)
        yield from board.wait(60)
        assert (yield from board.read(4, 0)) == [shown]


@scenario(
    input_registers=[
        {
            "address": 0,
            "adc": 26,
            "calibration": [[60000, 0], [0, 900], [20000, 100]],
            "on_lost": 7,
        },
        {"address": 1, "adc": 27, "scale": 0.001},
        {"address": 2, "adc": 28, "type": "float32", "order": "CDAB", "scale": 0.001},
    ]
)
def a_curve_is_followed_and_without_one_the_register_holds_the_counts(board):
    for raw, shown in ((10000, 500), (40000, 50), (65535, 7)):  # the last would be negative
        for pin in (26, 27, 28):
            counts(board, raw, pin)
        yield from board.wait(60)
        curve, plain, low, high = yield from board.read(4, 0, 4)
        wide = struct.unpack(">f", struct.pack(">HH", high, low))[0]
        assert curve == shown and abs(plain - raw) <= 16 and wide == plain, (curve, plain, wide)


@scenario(
    holding_registers=[
        WATER | {"value": 16777217, "persist": True},
        {"address": 2, "max": 5},
        {"address": 3, "mirror": "holding_registers", "mirror_address": 1},
    ],
    storage={"delay_ms": 2000},
)
def a_total_is_preset_and_saved_after_the_delay(board):
    yield from pulses(board, 10)
    assert (yield from total(board)) == 16777227
    yield from pulses(board, 3)
    assert (yield from board.ask("10 0000 0003 06 0000 0000 0009")) == "9003"
    assert (yield from total(board)) == 16777230
    yield from pulses(board, 3)  # before the preset, and so not after it
    yield from board.ask("10 0000 0002 04 ffff fffd")
    yield from pulses(board, 5)
    assert (yield from total(board)) == 2
    yield from board.write(6, 3, 0xFFFF)
    yield from board.wait(2200)
    writes = len(board.flash.writes)
    yield from pulses(board, 4)  # no master looks at these
    yield from board.wait(1950)
    assert len(board.flash.writes) == writes
    yield from board.wait(200)
    yield from pulses(board, 7)
    yield from board.restart()
    assert (yield from total(board)) == 0x10003
    writes = len(board.flash.writes)
    yield from board.wait(5000)
    assert len(board.flash.writes) == writes
    yield from pulses(board, 2)
    board.bench.press_ctrl_c()
    yield from board.wait(50)
    board.configure(holding_registers=[WATER | {"scale": 0.5, "persist": True}])
    yield from board.restart()
    assert (yield from total(board)) == 0x10005


@scenario(
    input_registers=[
        WATER | {"order": "DCBA", "scale": 0.001, "value": 4294967.294, "persist": True}
    ]
)
def an_input_register_counts_in_any_order_and_is_saved_too(board):
    assert (yield from board.read(4, 0, 2)) == [0xFEFF, 0xFFFF]
    yield from pulses(board, 0x105)
    yield from board.wait(1200)
    yield from board.restart()
    assert (yield from board.read(4, 0, 2)) == [0x0301, 0]


@scenario(
    holding_registers=[WATER | {"scale": 0.5}],
    input_registers=[
        {"address": 0, "rate": "water", "per_ms": 60000, "scale": 0.1, "on_lost": "refuse"},
        {"address": 1, "rate": "water"},
    ],
)
def a_rate_is_steady_fast_or_slow_and_ignores_a_preset(board):
    assert (yield from board.ask("04 0000 0001")) == "8404"
    yield from board.wait(1100)
    assert (yield from board.read(4, 0, 2)) == [0, 0]
    for period_ms, count in ((7, 600), (5000, 5)):
        for step in range(count):
            for level, part in ((True, 0), (False, 0.5)):
                board.bench.drive(6, level, (board.now() + (step + part) * period_ms) * 1000)
        yield from board.wait(period_ms * count / 2)
        for _ in range(4):
            yield from board.ask("10 0000 0002 04 0000 0000")
            tenths, whole = yield from board.read(4, 0, 2)
            assert abs(tenths * period_ms / 300000 - 1) < 0.003 and whole == round(500 / period_ms)
            yield from board.wait(period_ms * count / 10)
        yield from board.wait(period_ms * (count / 10 + 4) + 2100)
        assert (yield from board.read(4, 0, 2)) == [0, 0]


_MEDDLING = """
def setup(device):
    device.on_write("order", lambda value: device.__setitem__("bar", value))
"""


@scenario(app=_MEDDLING, input_registers=[BAR], holding_registers=[{"address": 0, "name": "order"}])
def a_steady_reading_returns_after_another_write(board):
    counts(board, 39321)
    yield from board.wait(60)
    yield from board.write(6, 0, 3)
    yield from board.wait(60)
    assert (yield from board.read(4, 0)) == [500]
