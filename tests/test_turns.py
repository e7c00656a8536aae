"""The queue for one line."""

import asyncio

from checks import raises, raises_later
from modbus import ModbusException
from modbus.client.client import Client
from modbus.client.transactor import after_ms
from modbus.core.platform import ticks_add, ticks_ms
from modbus.master.gateway import make_room


class _Line(Client):
    """Each request takes a few turns of the event loop."""

    def __init__(self):
        super().__init__(True, 1000, 0, 4)
        self.served = []

    async def exchange(self, unit, pdu, strict, answered):
        self.served.append(unit)
        for _ in range(4):
            await asyncio.sleep(0)
        return pdu

    def start(self, unit, owner=None):
        return asyncio.create_task(self.transact(unit, b"A", True, owner))


def test_owners_rotate_and_each_keeps_its_order():
    line = _Line()

    async def main():
        await asyncio.gather(*[line.start(unit, unit // 10) for unit in (1, 2, 3, 11, 12, 21)])

    asyncio.run(main())
    assert line.served == [1, 11, 21, 2, 12, 3]


def test_a_cancel_at_any_moment_frees_the_line():
    async def main(line, steps):
        tasks = [line.start(unit) for unit in (1, 2, 3)]
        for _ in range(steps):
            await asyncio.sleep(0)
        tasks[1].cancel()
        await tasks[2]

    for steps in range(12):
        line = _Line()
        asyncio.run(main(line, steps))
        assert line.served in ([1, 3], [1, 2, 3]) and line.queue_depth == 0


def test_a_ticket_whose_task_never_starts_does_not_hold_the_line():
    line = _Line()

    async def main():
        line.turns.join("gone", 9, True)
        await asyncio.gather(line.start(1), line.start(2))

    asyncio.run(main())
    assert line.served == [1, 2]


def test_units_that_wait_out_a_late_reply_let_others_pass():
    line = _Line()

    async def main():
        line.doubts = {1: after_ms(20000), 2: after_ms(20000)}
        held = [line.start(1), line.start(2)]
        await line.start(3)
        assert line.served == [3]
        line.doubts.clear()
        await asyncio.gather(*held)

    asyncio.run(main())
    assert sorted(line.served) == [1, 2, 3]


def test_a_wait_from_before_the_counter_wrapped_is_over():
    line = _Line()
    line.doubts[1] = ticks_add(ticks_ms(), 300_000)
    assert not line._in_doubt(1)


def test_a_full_queue_takes_from_the_greediest():
    line = _Line()
    tickets = [line.turns.join("greedy", 1, True) for _ in range(4)]
    assert raises(ModbusException, make_room, line, "greedy").code == 6
    for _ in range(2):
        make_room(line, "modest")
        line.turns.join("modest", 1, True)
    raises(ModbusException, make_room, line, "modest")
    assert [ticket.dropped for ticket in tickets] == [False, False, True, True]
    dropped = line.transact(1, b"A", ticket=tickets[3])
    assert asyncio.run(raises_later(ModbusException, dropped)).code == 6
    assert line.served == [] and line.queue_depth == 4
