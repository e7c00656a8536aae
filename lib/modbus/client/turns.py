"""The queue for one line or connection: a request at a time, its owners served in rotation."""

import asyncio

from ..core.errors import BUSY, ModbusException

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any


class Ticket:
    dropped = False
    event: "Any" = None  # made once its task waits
    server: object = None  # the one that a routed request came to

    def __init__(self, owner: object, unit: int, routed: bool) -> None:
        self.owner = owner
        self.unit = unit
        self.routed = routed


class Turns:
    """Whoever takes a turn or waits for one must leave, whatever happens between.

    A turn goes only to a ticket whose task is waiting. One whose task never starts, as when memory
    runs out, therefore cannot hold the line.
    """

    def __init__(self) -> None:
        self.holder: Ticket | None = None
        self.waiting: list[Ticket] = []
        self._first = Ticket(None, 0, False)  # for whoever finds the line free: no allocation

    def take(self, owner: object, unit: int) -> Ticket:
        """The turn itself if the line is free, or else a place in the queue."""
        if self.holder or self.waiting:
            return self.join(owner, unit)
        ticket = self.holder = self._first
        ticket.owner = owner
        ticket.unit = unit
        return ticket

    def join(self, owner: object, unit: int, routed: bool = False) -> Ticket:
        self.waiting.append(Ticket(owner, unit, routed))
        return self.waiting[-1]

    async def wait(self, ticket: Ticket) -> None:
        if not ticket.dropped:
            if self.holder:
                ticket.event = asyncio.Event()
                await ticket.event.wait()
            else:
                self._grant(ticket)
        if ticket.dropped:
            raise ModbusException(BUSY)

    async def give_way(self, ticket: Ticket, is_held_up: "Callable[[int], object]") -> bool:
        """Let one request go first, if no device would then get its requests out of order."""
        passed = [ticket.unit]
        for other in self.waiting:
            if not other.unit or not ticket.unit:  # a broadcast is for every unit
                break
            if other.event and other.unit not in passed and not is_held_up(other.unit):
                self.waiting.insert(0, ticket)
                self._grant(other)
                await self.wait(ticket)
                return True
            passed.append(other.unit)
        return False

    def leave(self, ticket: Ticket) -> None:
        waiting = self.waiting
        if ticket is self.holder:
            self.holder = None
            if waiting:
                same = [other for other in waiting if other.owner == ticket.owner]
                self.waiting = [other for other in waiting if other.owner != ticket.owner] + same
                for other in self.waiting:
                    if other.event:
                        self._grant(other)
                        break
        elif ticket in waiting:
            waiting.remove(ticket)

    def drop(self, ticket: Ticket) -> None:
        """End a ticket's wait with exception 6. The holder only makes no further try."""
        ticket.dropped = True
        if ticket is not self.holder:
            self.waiting.remove(ticket)
            if ticket.event:
                ticket.event.set()

    def _grant(self, ticket: Ticket) -> None:
        self.waiting.remove(ticket)
        self.holder = ticket
        if ticket.event:
            ticket.event.set()
