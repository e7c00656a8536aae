"""Leaves the heap quick to allocate from."""

import gc

_ROOM_WORDS = 1024
_MOST_BLOCKS = 4096


def collect_and_fill_holes() -> None:
    """Collect, then fill the small holes with garbage, up to the first large one.

    MicroPython puts the frames of larger functions on the heap, and searches from the first free
    block for each. Past start-up's holes, that took 0.2 ms of a request on a Pico. A device that
    makes garbage fills them by itself; one that makes none would search them for ever.
    """
    gc.collect()
    try:
        large_hole = id((gc,) * _ROOM_WORDS)
    except MemoryError:
        return
    gc.collect()
    for number in range(_MOST_BLOCKS):
        if id((number,)) >= large_hole:
            break
