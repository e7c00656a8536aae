"""DS18B20s."""

from . import scenario

ONE, TWO, THREE = "28ff641e0f160390", "28a1b2c3d4e5f6ac", "280000000000001e"
ROOM = {"address": 0, "name": "room", "ds18b20": 15, "type": "int16", "scale": 0.1, "on_lost": 999}
_LOST = 9990


def tenths(board, count=1, wait=1700):
    yield from board.wait(wait)
    return [word - (word >> 15 << 16) for word in (yield from board.read(4, 0, count))]


@scenario(
    sensors={ONE: 21.5, TWO: -10.25, THREE: 125},
    input_registers=[
        ROOM | {"id": TWO},
        ROOM | {"address": 1, "name": "linux", "id": "28-03160f1e64ff"},
        ROOM | {"address": 2, "name": "esphome", "id": "0x1E00000000000028"},
    ],
)
def several_share_a_pin_and_are_lost_one_by_one(board):
    assert (yield from tenths(board, 3, 0)) == [_LOST] * 3
    assert (yield from tenths(board, 3)) == [-102, 215, 1250]
    board.wire.set(ONE, None)
    assert (yield from tenths(board, 3)) == [-102, _LOST, 1250]
    assert f"no reading from {ONE}; sensors found: " in board.bench.console
    assert TWO in board.bench.console and THREE in board.bench.console
    board.wire.set(ONE, -55)
    assert (yield from tenths(board, 3)) == [-102, -550, 1250]


@scenario(sensors={ONE: 20}, input_registers=[ROOM])
def noise_a_short_and_the_power_up_value_are_no_temperatures(board):
    chip, seen = board.wire.chips[ONE], set()
    assert (yield from tenths(board)) == [200]
    chip.bad_reads = 2  # the third try is sound
    for _ in range(20):
        seen.update((yield from tenths(board, wait=50)))
    assert seen == {200} and not chip.bad_reads
    chip.bad_reads = 1000
    assert (yield from tenths(board)) == [_LOST]
    chip.bad_reads = 0
    assert (yield from tenths(board)) == [200]
    yield from board.wait(100)
    chip.power_up()  # its supply dips during the conversion
    for _ in range(40):
        seen.update((yield from tenths(board, wait=50)))
    assert seen == {200, _LOST} and (yield from tenths(board, wait=0)) == [200]
    board.wire.is_shorted = True
    assert (yield from tenths(board)) == [_LOST]
    board.wire.is_shorted = False
    assert (yield from tenths(board)) == [200]


@scenario(sensors={ONE: 20, TWO: 30}, input_registers=[ROOM])
def without_an_id_only_a_lone_sensor_is_read_and_it_may_be_replaced(board):
    assert (yield from tenths(board)) == [_LOST]
    assert "give each sensor its id; sensors found: " in board.bench.console
    board.wire.set(TWO, None)
    assert (yield from tenths(board)) == [200]
    board.wire.set(ONE, None)
    board.wire.set(TWO, 30)
    assert (yield from tenths(board, wait=2500)) == [300]
