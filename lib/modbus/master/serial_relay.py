"""A serial server's request that goes down a route."""

import asyncio

from ..core.platform import const

if False:  # for the type checker
    from typing import Any

    from ..server.serial import SerialServer

_LOOK_US = const(2000)


class _Request:
    read_only = False
    reply: "bytes | None" = None

    async def await_reply(self, outcome: "Any") -> None:
        self.reply = await outcome


async def relay(server: "SerialServer", size: int) -> bool:
    """Answer it, unless the master moves on first. Say whether more may be waiting to be read.

    The line is watched meanwhile: a request that waited behind a silent device would otherwise be
    obeyed seconds after its master had given it up.
    """
    link, request = server.link, _Request()
    framer = link.framer
    broadcast = not framer.message[0]
    outcome = server.exchange(framer.message[:size], request)
    if broadcast:
        if not isinstance(outcome, bytes):
            await outcome  # its callbacks, so that the next request finds it stored
        return True
    if isinstance(outcome, bytes):
        request.reply = outcome
    else:
        asyncio.create_task(request.await_reply(outcome))
    while True:
        link.catch_up()
        if framer.is_overtaken():
            server.gateway.drop(request)  # type: ignore[union-attr]
            return True
        if request.reply is not None:
            break
        await link.line.wait(_LOOK_US)
    if request.reply:
        framer.outgoing[: len(request.reply)] = request.reply
        link.send(len(request.reply))
    return not request.reply
