"""A slave with everyday background work makes no garbage, so no collection delays a reply."""

from benchmarks.pico_bench import EACH_FUNCTION, Run, device


def test_neither_requests_nor_idling_allocate(pico_image):
    run = Run(pico_image, device(115200))
    run.await_first_answer()
    run.pico.run(3.2e6)  # past the watchdog's grace
    assert all(run.ask(request) for request in EACH_FUNCTION)
    run.seen.clear()  # function 23 had to load
    before = run.heap()
    assert all(run.ask(request) for request in EACH_FUNCTION * 8)
    assert run.heap() == before
    assert run.allocated_while_idle(2.1) == 0  # a whole pattern of the LED
    assert max(seen.turnaround_us for seen in run.seen) < 3500  # a collection takes 8 ms
