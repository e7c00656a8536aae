import asyncio

from modbus.core.platform import sleep_ms
from modbus.core.tasks import Supervised, running


def test_a_task_is_restarted_even_if_reporting_its_failure_fails():
    starts = []

    async def fails_twice():
        starts.append(task.alive)
        if len(starts) < 3:
            raise ValueError

    def report(error):
        raise MemoryError

    async def main():
        nonlocal task
        task = Supervised(fails_twice, report)
        for _ in range(500):
            if task not in running:
                break
            await sleep_ms(10)

    task = None
    asyncio.run(main())
    assert starts == [True, False, False]
    assert task not in running
