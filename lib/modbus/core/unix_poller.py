"""The unix port crashes if a poller's table grows while it holds a flag. No board needs this."""

import select

from .platform import core

if False:  # for the type checker
    from typing import Any

_SPARE = 12  # for descriptors that other code opens


def make_room(descriptor: int) -> None:
    """Swap in a poller that grew while empty. None shrinks, but each slot slows every poll."""
    queue = core._io_queue
    if descriptor + _SPARE // 2 <= getattr(queue, "room", 0):
        return
    queue.room = descriptor + _SPARE
    poller: Any = select.poll()
    for step in (poller.register, poller.unregister):
        for number in range(queue.room):
            step(number)
    for reader, writer, stream in queue.map.values():
        poller.register(
            stream, (select.POLLIN if reader else 0) | (select.POLLOUT if writer else 0)
        )
    queue.poller = poller
