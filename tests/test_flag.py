"""The flag that a line wakes its task with."""

import asyncio

from modbus.core.platform import MICROPYTHON, Flag, sleep_ms


def test_a_flag_wakes_its_waiter_once_and_survives_a_cancel():
    flag, wakes = Flag(), []

    async def waiter():
        while True:
            await flag.wait()
            wakes.append(1)

    async def main():
        for expected in (1, 2):
            task = asyncio.create_task(waiter())
            await sleep_ms(5)
            flag.set()
            await sleep_ms(10)
            assert len(wakes) == expected
            task.cancel()
            await sleep_ms(1)

    asyncio.run(main())


def test_a_flag_that_is_set_between_waits_is_kept_and_a_retired_one_leaves_the_poller():
    flag = Flag()

    async def main():
        for _ in range(2):
            flag.set()
            await sleep_ms(5)
            await flag.wait()
        assert not MICROPYTHON or id(flag) in asyncio.core._io_queue.map
        flag.retire()
        assert not MICROPYTHON or id(flag) not in asyncio.core._io_queue.map

    asyncio.run(main())
