"""The server's rules, free of I/O: a request message in, a reply message out.

A message is a unit id followed by a PDU, at the start of a buffer of at least 254 bytes. A
transport calls `answer`, sends the reply, and only then calls `record`: the counting is kept out
of the turnaround.
"""

from builtins import int, type  # found sooner among a module's own names

from ..core.counters import Counters
from ..core.errors import (
    BUSY,
    DEVICE_FAILURE,
    ILLEGAL_FUNCTION,
    NO_ROUTE,
    ModbusException,
    require_range,
)
from ..core.loops import copy_bytes
from ..core.platform import const, ticks_diff, ticks_ms
from .functions.data import HANDLERS

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from ..core.types import Buffer, Data, Later, Outcome
    from ..master.gateway import Gateway
    from ..model.model import DataModel

# The bits of the event log's entries, and what each exception code adds to a sent event.
_RECEIVED = const(0x80)
_BROADCAST = const(0x40)
_SENT = const(0x40)
_LISTENING = const(0x20)
_EXCEPTION_BITS = const(b"\0\1\1\1\2\4\4\x08")

_READS = (1, 2, 3, 4, 7, 11, 12, 17, 20, 24)
_READING_DIAGNOSTICS = (0, 2, 11, 12, 13, 14, 15, 16, 17, 18)


class Server:
    """`model` is one DataModel, or a dict of them by unit id."""

    ascii_framer: "Any" = None  # whose delimiter function 8 may change
    refusal_reason = ""  # why the last exception was sent
    _receipt_counted = False

    def __init__(
        self,
        model: "DataModel | dict[int, DataModel]",
        unit: int = 1,
        read_only: bool = False,
        gateway: "Gateway | None" = None,
        bus: bool = True,
        also_ours: "Any" = (),
    ) -> None:
        self.gateway = gateway
        self.bus = bus  # shared with other devices: unit 0 broadcasts, and strangers get silence
        self._also_ours = also_ours  # further unit ids that mean this device, unless routed
        self.listen_only = False
        self.served: set[int] = set()  # the units whose frames on a bus can only be requests
        self.set_units(model if isinstance(model, dict) else {unit: model}, unit)
        self.events = bytearray(64)
        self.event_total = 0
        self._last = bytearray(4)
        self._last_ms = -1
        self.read_only = read_only
        self._held = False
        self.counters = Counters()
        self.trace: Callable[[bool, bytes], None] | None = None
        self.on_error: Callable[[Exception], None] | None = None

    @property
    def held(self) -> bool:
        """While it is true every request gets exception 6, as do those that wait for a route."""
        return self._held

    @held.setter
    def held(self, held: bool) -> None:
        self._held = held
        if held and self.gateway:
            self.gateway.drop(self)

    def last_request(self) -> "tuple[int, int, int, int] | None":
        """(unit, function, address, age in milliseconds) of the last request for this device."""
        if self._last_ms < 0:
            return None
        last = self._last
        return last[0], last[1], last[2] << 8 | last[3], ticks_diff(ticks_ms(), self._last_ms)

    def set_units(self, models: "dict[int, DataModel]", main_unit: int) -> None:
        for unit in models or (None,):
            require_range("unit", unit, 1, 247)
        self._models = dict(models)
        self._own = models.get(main_unit) or models[min(models)]
        self.served.clear()
        self.served.update(models, (0,), self.gateway.routes if self.gateway else ())

    def is_routed(self, unit: int) -> bool:
        gateway = self.gateway
        return gateway is not None and unit in gateway.routes and unit not in self._models

    def _model_for(self, unit: int) -> "DataModel | None":
        if (self.bus and not unit) or (unit in self._also_ours and not self.is_routed(unit)):
            return self._models.get(unit, self._own)
        return self._models.get(unit)

    def answer(
        self, request: "Any", size: int, reply: "Buffer", peer: "Any" = None, model: "Any" = None
    ) -> "Outcome":
        """Give the reply's size, 0 for none, or a coroutine that gives one of those.

        `peer` is who asks, where there can be several: it has `read_only`.
        """
        reply[0] = request[0]
        reply[1] = function = request[1]
        if model is None:
            model = self._models.get(request[0])
            if model is None or function > 0x7F or self.listen_only:
                return self._answer_otherwise(request, size, reply, peer)
        try:
            if self._held or self.read_only or (peer and peer.read_only):
                self.screen(model, request, size, peer)
            handler = model.own_handlers.get(function) if model.own_handlers else None
            handler = handler or HANDLERS.get(function) or _load(function)
            outcome = handler(self, model, request, size, reply)
        except Exception as error:
            return self.refuse(error, request, reply)
        return outcome if type(outcome) is int else self._guarded(outcome, request, reply)

    def exchange(self, message: "Data", peer: "Any" = None) -> "bytes | Later":
        """A whole request on buffers of its own, for those that run side by side or in no hurry.

        Give the reply message, empty if there is none; or a coroutine that gives it.
        """
        size = len(message)
        request = bytes(message) + bytes(16)  # handlers look at fixed places before the size
        reply = bytearray(254)

        def finish(sent: int) -> bytes:
            self.record(request, size, reply, sent)
            return bytes(reply[:sent])

        async def finish_later() -> bytes:
            return finish(await outcome)

        outcome = self.answer(request, size, reply, peer)
        return finish(outcome) if isinstance(outcome, int) else finish_later()

    def obey_broadcast(self, request: "Any", size: int, reply: "Buffer", peer: "Any") -> "Outcome":
        """Every model takes the write, and none answers. `reply` says whether it worked."""
        function = request[1]
        reply[1] = function | 0x80
        pending = []
        for model in set(self._models.values()):
            if function in model.writing_functions and function != 23:
                scratch = reply if model is self._own else bytearray(254)
                outcome = self.answer(request, size, scratch, peer, model)
                if not isinstance(outcome, int):
                    pending.append(outcome)
        return _in_silence(pending) if pending else 0

    def _answer_otherwise(self, request: "Any", size: int, reply: "Buffer", peer: "Any") -> "Any":
        unit = request[0]
        if self.bus and request[1] > 0x7F:
            return 0  # an exception reply, perhaps our own echo
        model = self._model_for(unit)
        if self.listen_only and not (model and bytes(request[1:4]) == b"\x08\0\1"):
            return 0  # all but a restart
        if self.gateway and self.is_routed(unit):
            return self.gateway.forward(self, bytes(request[:size]), reply, peer)
        if self.bus and not unit:
            return self.obey_broadcast(request, size, reply, peer)
        if model:
            return self.answer(request, size, reply, peer, model)
        return 0 if self.bus else self.refuse(ModbusException(NO_ROUTE), request, reply)

    async def _guarded(self, outcome: "Later", request: "Any", reply: "Buffer") -> int:
        try:
            return await outcome
        except Exception as error:
            return self.refuse(error, request, reply)

    def screen(self, model: "DataModel | None", request: "Any", size: int, peer: "Any") -> None:
        if self._held:
            raise ModbusException(BUSY)
        if (self.read_only or (peer and peer.read_only)) and not _only_reads(model, request, size):
            raise ModbusException(ILLEGAL_FUNCTION)

    def refuse(self, error: Exception, request: "Any", reply: "Buffer") -> int:
        if not isinstance(error, ModbusException):
            self.report(error)
            error = ModbusException(DEVICE_FAILURE)
        reply[1] = request[1] | 0x80
        reply[2] = error.code
        self.refusal_reason = error.reason
        return 0 if self.listen_only else 3

    def record(self, request: "Any", size: int, reply: "Buffer", sent: int) -> None:
        """Count a message and the `sent` bytes of reply that it got."""
        counters = self.counters
        function = request[1]
        model = self._models.get(request[0]) or self._model_for(request[0])
        if self.bus and function > 0x7F:
            model = None
        if self._receipt_counted:
            self._receipt_counted = False
        else:
            self._count_receipt(model, request, size)
        event = _SENT
        if reply[1] > 0x7F:
            if sent:
                counters.exceptions += 1
                counters.busy += reply[2] == BUSY
                counters.negative_acknowledges += reply[2] == 7
                event |= _EXCEPTION_BITS[reply[2]] if reply[2] < 8 else 0
        elif model and not self.listen_only:
            if function in model.writing_functions:
                model.activity.written_ms = self._last_ms
            # Fetching the event counter is no event, and clearing it must leave it at zero.
            if function != 11 and function != 12 and counters.requests:
                counters.completed += 1
        if model and sent:
            self.log_event(event)
        elif model and counters.requests:
            counters.unanswered += 1
        if self.trace:
            self.call_hook(self.trace, False, bytes(request[:size]))
            if sent:
                self.call_hook(self.trace, True, bytes(reply[:sent]))

    def count_now(self, model: "DataModel", request: "Any", size: int) -> None:
        """For a function that reports counts which include its own request."""
        self._count_receipt(model, request, size)
        self._receipt_counted = True

    def _count_receipt(self, model: "DataModel | None", request: "Any", size: int) -> None:
        self.counters.messages += 1
        if model:
            self.counters.requests += 1
            self._last_ms = ticks_ms()
            self._last[2] = self._last[3] = 0
            copy_bytes(self._last, 0, request, 0, 4 if size > 3 else 2)
            event = _RECEIVED | _BROADCAST if self.bus and not request[0] else _RECEIVED
            if self.listen_only:
                event |= _LISTENING
            else:
                model.activity.heard_ms = self._last_ms
            self.log_event(event)

    def log_event(self, event: int) -> None:
        total = self.event_total
        self.events[total & 63] = event
        self.event_total = total + 1 if total < 127 else 64  # from 64 on, the ring is full

    def call_hook(self, hook: "Callable[..., None]", *arguments: object) -> None:
        try:
            hook(*arguments)
        except Exception as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        if self.on_error:
            self.on_error(error)


async def _in_silence(pending: "list[Later]") -> int:
    for outcome in pending:
        await outcome
    return 0


def _only_reads(model: "DataModel | None", request: "Data", size: int) -> bool:
    """A function that we do not know may write, so it does not pass."""
    function = request[1]
    if model and function in model.own_handlers:
        return function not in model.writing_functions
    if function == 8:
        return size >= 4 and request[2] == 0 and request[3] in _READING_DIAGNOSTICS
    if function == 43:
        return size >= 3 and request[2] == 14
    return function in _READS


def _load(function: int) -> "Callable[..., Outcome]":
    """The rarer functions load when a master first asks for one of them."""
    if function in (7, 8, 11, 12):
        from .functions.diagnostics import HANDLERS as more
    elif function in (17, 43):
        from .functions.identification import HANDLERS as more
    elif function in (22, 23):
        from .functions.combined import HANDLERS as more
    elif function in (20, 21, 24):
        from .functions.records import HANDLERS as more
    else:
        raise ModbusException(ILLEGAL_FUNCTION)
    HANDLERS.update(more)
    return more[function]
