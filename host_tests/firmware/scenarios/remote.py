"""Values from another device, where they meet time, formulas and the fail-safe."""

from . import scenario
from .combined import FIELD, POLL, source

HOLDING = "holding_registers"
GIVEN_UP = "a write could not be sent, and is given up"


def started(board):
    device = board.field_device()
    yield from board.booted()
    yield from board.wait(500)
    return device


_SLOW_STORES = """
import time
from modbus.model.hooks import STEER
def setup(device):
    device.model.input_registers.add_hook(STEER, 0, 3, lambda *write: time.sleep_ms(4))
"""


@scenario(
    app=_SLOW_STORES,
    watch=(6, 7),
    input_registers=[
        {"address": at, "name": name} | source(at, HOLDING) for at, name in enumerate("abc")
    ],
    coils=[
        {"address": 0, "pin": 6, "formula": "a + c != 100"},
        {"address": 1, "pin": 7, "name": "tripped"},
    ],
    rules=[{"when": "a + c > 100", "set": {"tripped": True}}],
    polls=[POLL],
    **FIELD,
)
def no_formula_mixes_two_replies(board):
    device = board.field_device()
    device.registers[0] = 100
    yield from board.booted()
    for share in (100, 0, 70, 10, 100):
        device.registers.update({0: share, 2: 100 - share})
        yield from board.wait(300)
        assert (yield from board.read(4, 0, 3)) == [share, 0, 100 - share]
    assert not [level for pin in (6, 7) for _, level in board.edges[pin] if level]


_SETPOINTS = [
    {"address": 0, "on_lost": 9} | source(0, HOLDING),
    {"address": 1, "failsafe": 4} | source(1, HOLDING),
]


@scenario(holding_registers=_SETPOINTS, polls=[POLL | {"retry_ms": 3000}], **FIELD)
def a_write_waits_a_minute_for_a_lost_device(board):
    device = yield from started(board)
    for away_ms, value in ((55_000, 7), (61_000, 8)):
        assert GIVEN_UP not in board.bench.console
        device.alive = False
        yield from board.wait(1000)
        yield from board.write(6, 0, value)
        yield from board.wait(away_ms)
        assert (yield from board.read(3, 0)) == [7 if value == 7 else 9]
        device.alive = True
        yield from board.wait(4000)
        assert (yield from board.read(3, 0)) == [7] and device.written == [0]
    assert GIVEN_UP in board.bench.console


@scenario(
    holding_registers=_SETPOINTS,
    coils=[{"address": 0, "pulse_ms": 900} | source(0)],
    failsafe={"timeout_ms": 2000},
    polls=[POLL | {"retry_ms": 3000}],
    **FIELD,
)
def a_safe_state_and_the_end_of_a_pulse_wait_however_long(board):
    device = yield from started(board)
    yield from board.write(5, 0, 1)
    yield from board.wait(300)
    assert device.coils[0] and device.written == [0]
    device.alive = False
    yield from board.write(6, 1, 77)
    yield from board.wait(70_000)
    device.alive = True
    yield from board.wait(4000)
    assert (device.coils[0], device.registers[1], sorted(device.written)) == (0, 4, [0, 0, 1])


_PRESS = """
import asyncio
async def main(device):
    await asyncio.sleep(1)
    for value in (1, 0):
        device.model.coils[0] = value
    await asyncio.sleep(1)
    device.stop_communication()
    device.model.coils[0] = 1
    await asyncio.sleep(61)
    device.start_communication()
"""


@scenario(app=_PRESS, coils=[{"address": 0} | source(0)], polls=[POLL], **FIELD)
def both_writes_of_a_press_arrive_but_none_that_was_held_too_long(board):
    device = yield from started(board)
    yield from board.wait(1200)
    assert device.written == [0, 0] and not device.coils[0]
    yield from board.wait(63_000)
    assert device.written == [0, 0] and (yield from board.read(1, 0)) == [0]
    assert GIVEN_UP in board.bench.console


@scenario(
    holding_registers=[{"address": 0} | source(0, HOLDING)],
    coils=[{"address": 0, "count": 16, "mirror": HOLDING, "mirror_address": 0}],
    polls=[POLL],
    **FIELD,
)
def one_bit_of_a_lost_register_cannot_be_written(board):
    device = board.field_device()
    device.registers[0], device.alive = 0x1100, False
    yield from board.booted()
    assert (yield from board.ask("05 0000 FF00")) == "8504"
    assert (yield from board.ask("16 0000 FFFE 0001")) == "9604"
    device.alive = True
    yield from board.wait(800)
    yield from board.write(5, 0, 1)
    yield from board.wait(300)
    assert device.registers[0] == 0x1101
    device.alive = False
    yield from board.wait(800)
    assert (yield from board.ask("0F 0000 0010 02 3412")) == "0f00000010"
    device.alive = True
    yield from board.wait(800)
    assert device.registers[0] == 0x1234
