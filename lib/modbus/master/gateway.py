"""Routes from servers to clients, by unit id."""

import asyncio

from ..client.requests import NOT_BROADCAST
from ..core.errors import (
    BUSY,
    ILLEGAL_FUNCTION,
    NO_RESPONSE,
    ModbusError,
    ModbusException,
    require_range,
)

if False:  # for the type checker
    from collections.abc import Iterable
    from typing import Any

    from ..client.transactor import Transactor
    from ..client.turns import Ticket
    from ..core.types import Buffer, Later, Outcome
    from ..server.serial import SerialServer
    from ..server.server import Server


class Gateway:
    """Give one to any number of servers. A server's own units and 255 are never routed.

    gateway = Gateway()
    gateway.add_route(range(2, 248), SerialClient(line))
    server = TcpServer(model, gateway=gateway)
    """

    def __init__(self) -> None:
        # By unit: the client, what to add to the unit id, and whether to acknowledge broadcasts.
        self.routes: dict[int, tuple[Transactor, int, bool]] = {}
        self._clients: list[Transactor] = []

    def add_route(
        self,
        units: "Iterable[int]",
        client: "Transactor",
        *,
        to_unit: "int | None" = None,
        acknowledge_broadcast: bool = False,
    ) -> None:
        """With `to_unit`, the lowest of `units` becomes that, and the others follow it."""
        units = list(units)
        if not units:
            raise ValueError("a route needs a unit")
        for unit in units:
            require_range("a routed unit", unit, 0, 254)
            if unit in self.routes:
                raise ValueError(f"unit {unit} has a route already")
        shift = 0
        if to_unit is not None:
            require_range("to_unit", to_unit, 0, 255 - max(units) + min(units))
            shift = to_unit - min(units)
        route = (client, shift, acknowledge_broadcast)
        for unit in units:
            self.routes[unit] = route
        if client not in self._clients:
            self._clients.append(client)

    def forward(self, server: "Server", request: bytes, reply: "Buffer", peer: "Any") -> "Outcome":
        client, shift, _ = self.routes[request[0]]
        unit = request[0] + shift
        broadcast = server.bus and request[0] == 0
        # The map and the queue get it now: a burst of requests is parsed before any task runs.
        local = (
            server.obey_broadcast(request + bytes(16), len(request), reply, peer)
            if broadcast
            else 0
        )
        try:
            server.screen(None, request, len(request), peer)
            if not 0 < request[1] < 0x80 or (
                client.bus and not unit and request[1] in NOT_BROADCAST
            ):
                raise ModbusException(ILLEGAL_FUNCTION)
            owner = peer or server
            make_room(client, owner)
        except ModbusException as error:
            return local if broadcast else server.refuse(error, request, reply)
        ticket = client.turns.join(owner, unit, True)
        ticket.server = server
        if not broadcast:
            return self._relay(server, request, reply, ticket)
        passing = asyncio.create_task(self._relay(server, request, bytearray(254), ticket))
        # A line cannot ask its master to wait, so there the next request waits only for the map.
        return local if hasattr(server, "link") else _in_silence(local, passing)

    async def _relay(
        self, server: "Server", request: bytes, reply: "Buffer", ticket: "Ticket"
    ) -> int:
        """What a sound reply holds is for the master to judge, which knows the device's ways."""
        client, _, acknowledge = self.routes[request[0]]
        try:
            pdu = await client.transact(ticket.unit, request[1:], False, ticket=ticket)
            if not pdu and acknowledge and not ticket.unit:
                pdu = request[1:6] if request[1] in (15, 16) else request[1:]
            size = 1 + len(pdu) if pdu else 0
            reply[1 : 1 + len(pdu)] = pdu
        except Exception as error:
            silent = isinstance(error, ModbusError) and not isinstance(error, ModbusException)
            size = server.refuse(ModbusException(NO_RESPONSE) if silent else error, request, reply)
        return size

    def relay_line(self, server: "SerialServer", size: int) -> "Later":
        from .serial_relay import relay  # most gateways have their masters on a network

        return relay(server, size)

    def drop(self, sender: object) -> None:
        """Send nothing more for a client that has gone, or for a server that is held."""
        for client in self._clients:
            turns = client.turns
            for ticket in turns.waiting + [turns.holder]:
                if ticket and (ticket.owner is sender or ticket.server is sender):
                    turns.drop(ticket)


async def _in_silence(local: "Outcome", passing: "Any") -> int:
    if not isinstance(local, int):
        await local
    await passing
    return 0


def make_room(client: "Transactor", owner: object) -> None:
    """In a full queue, whoever has most of it gives a place to someone with less."""
    turns = client.turns
    routed = [ticket for ticket in turns.waiting if ticket.routed]
    if len(routed) + bool(turns.holder and turns.holder.routed) < client.queue_size:
        return
    owners = [ticket.owner for ticket in routed]
    if routed:
        newest_of_greediest = max(routed[::-1], key=lambda ticket: owners.count(ticket.owner))
        if owners.count(newest_of_greediest.owner) > owners.count(owner) + 1:
            turns.drop(newest_of_greediest)
            return
    raise ModbusException(BUSY)
