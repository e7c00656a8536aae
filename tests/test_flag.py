"""The flag that a line wakes its task with."""

import asyncio

from modbus.core.platform import MICROPYTHON, Flag, prompt_tasks, sleep_ms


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


def _with_prompt_task(body, main):
    async def run():
        task = asyncio.create_task(body())
        prompt_tasks.add(task)
        try:
            await sleep_ms(1)
            await main(task)
        finally:
            prompt_tasks.discard(task)

    asyncio.run(run())


def test_a_prompt_task_goes_first_keeps_a_wake_that_comes_while_it_sleeps_and_can_end():
    flag, order = Flag(), []

    async def body():
        await flag.wait()
        order.append("prompt")
        await sleep_ms(5)
        await flag.wait()
        order.append("woken again")

    async def main(task):
        flag.set()
        await sleep_ms(0)
        order.append("other")
        await sleep_ms(1)
        flag.set()
        await asyncio.wait_for(task, 5)

    _with_prompt_task(body, main)
    flag.retire()
    assert order == ["prompt", "other", "woken again"] or not MICROPYTHON
    assert order[-1] == "woken again"


def test_a_prompt_task_that_wakes_itself_starves_nobody_and_needs_no_timer_to_run():
    flag, turns = Flag(), []

    async def body():
        while len(turns) < 20:
            await flag.wait()
            turns.append("prompt")
            flag.set()

    async def main(task):
        flag.set()
        for _ in range(3):
            await sleep_ms(0)
            turns.append("other")
        await task  # from here on, no task is queued

    _with_prompt_task(body, main)
    flag.retire()
    assert len(turns) == 20 and turns[:9].count("other") == 3
