"""A server on a serial line, RTU or ASCII."""

from builtins import int, type  # found sooner among a module's own names

from ..core.errors import require_range
from ..core.platform import sleep_ms
from ..framing.link import Link
from .running import RunningServer

if False:  # for the type checker
    from typing import Any

    from ..core.types import Line
    from ..master.gateway import Gateway
    from ..model.model import DataModel


class SerialServer(RunningServer):
    """A slave. An unfinished RTU frame is given up after `silence_ms`.

    server = SerialServer(line, model, unit=1)
    asyncio.run(server.serve())
    """

    def __init__(
        self,
        line: "Line",
        model: "DataModel | dict[int, DataModel]",
        *,
        unit: int = 1,
        ascii: bool = False,
        read_only: bool = False,
        gateway: "Gateway | None" = None,
        silence_ms: int = 50,
    ) -> None:
        require_range("silence_ms", silence_ms, 1, 10000)
        super().__init__(model, unit, read_only, gateway)
        self.link = Link(line, ascii, silence_ms, self.counters, self.served)
        self.ascii_framer = self.link.framer if ascii else None

    async def answer_requests(self) -> None:
        link = self.link
        line, framer = link.line, link.framer
        reply = framer.outgoing
        receive, answer, send = link.receive, self.answer, link.send
        size = unbroken = 0
        try:
            link.flush()  # a request from before the start has long been given up
            while True:
                if not size:
                    unbroken = 0
                    await link.wait()
                    while line.sending:  # the reply buffer is still in use
                        await line.wait(1)
                size = receive()
                if not size:
                    continue
                request: Any = framer.message
                if self.gateway and self.is_routed(request[0]):
                    size = await self.gateway.relay_line(self, size)
                    continue
                reply_size = answer(request, size, reply)
                if type(reply_size) is not int:
                    reply_size = await reply_size
                    request = request[:]  # kept for the record, while we see what came meanwhile
                    link.catch_up()
                # If another frame has begun, the master has moved on and a reply would mislead it.
                if reply_size and not (framer.length and framer.is_overtaken()):
                    send(reply_size)
                    self.record(request, size, reply, reply_size)
                    size = 0
                else:
                    self.record(request, size, reply, 0)
                    unbroken += 1
                    if not unbroken & 15:
                        await sleep_ms(0)
        except Exception:
            line.abort()
            raise
