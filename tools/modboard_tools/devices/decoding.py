"""What a message overheard on a bus says."""

import struct
from dataclasses import dataclass

import modbus
from modbus.client.all_replies import check_reply
from modbus.model.packing import unpack

_FUNCTIONS = {
    1: "read coils",
    2: "read discrete inputs",
    3: "read holding registers",
    4: "read input registers",
    5: "write coil",
    6: "write register",
    7: "read exception status",
    8: "diagnostics",
    11: "get event counter",
    12: "get event log",
    15: "write coils",
    16: "write registers",
    17: "report server id",
    20: "read file record",
    21: "write file record",
    22: "mask write register",
    23: "write and read registers",
    24: "read FIFO queue",
    43: "read identification",
}
# By function: the 16-bit fields that a request starts with, and then whether counted data follows.
_REQUESTS = {
    **dict.fromkeys((1, 2, 3, 4), ("address count", False)),
    **dict.fromkeys((5, 6), ("address value", False)),
    **dict.fromkeys((7, 11, 12, 17), ("", False)),
    **dict.fromkeys((15, 16), ("address count", True)),
    8: ("sub_function value", False),
    22: ("address and_mask or_mask", False),
    23: ("address count write_address write_count", True),
    24: ("address", False),
}
_REPLIES = {
    **dict.fromkeys((1, 2, 3, 4, 23), ("", True)),
    **dict.fromkeys((15, 16), ("address count", False)),
    **{function: _REQUESTS[function] for function in (5, 6, 8, 22)},
    11: ("status event_count", False),
}


@dataclass(frozen=True)
class Message:
    kind: str  # request, reply or exception
    unit: int
    function: int
    name: str
    fields: dict[str, object]
    pdu: str


class Conversation:
    """Nothing on the wire says who sent a frame, and some replies are copies of their requests."""

    def __init__(self) -> None:
        self._request = b""

    def hear(self, message: bytes) -> Message:
        unit, pdu = message[0], message[1:]
        function = pdu[0] & 0x7F
        request, self._request = self._request, b""
        answers = bool(unit) and request[:1] == message[:1] and _answers(request[1:], pdu)
        as_request = _fields(_REQUESTS, pdu, b"")
        fields: dict[str, object] | None
        if pdu[0] & 0x80 and len(pdu) == 2 and pdu[1]:
            kind = "exception"
            meaning = str(modbus.ModbusException(pdu[1])).partition(": ")[2]
            fields = {"code": pdu[1], "meaning": meaning}
        elif answers or (function in _REQUESTS and as_request is None):
            kind, fields = "reply", _fields(_REPLIES, pdu, request[1:] if answers else b"")
        else:
            kind, fields, self._request = "request", as_request, message
        if fields is None:
            fields = {"data": pdu[1:].hex(" ")}
        name = _FUNCTIONS.get(function, f"function {function}")
        return Message(kind, unit, function, name, fields, pdu.hex(" "))


def _answers(request: bytes, pdu: bytes) -> bool:
    if pdu == request and pdu[0] not in (5, 6, 8, 21, 22):
        return False  # the master is trying again
    try:
        check_reply(request, pdu)
    except modbus.WrongReply:
        return False
    return True


def _fields(
    layouts: dict[int, tuple[str, bool]], pdu: bytes, request: bytes
) -> dict[str, object] | None:
    """None if the PDU does not have its function's layout."""
    if pdu[0] not in layouts:
        return None
    words, counted = layouts[pdu[0]]
    names = words.split()
    rest = pdu[1 + 2 * len(names) :]
    if len(pdu) != 1 + 2 * len(names) + (1 + sum(rest[:1]) if counted else 0):
        return None
    numbers = dict(zip(names, struct.unpack_from(f">{len(names)}H", pdu, 1), strict=True))
    if pdu[0] == 5 and numbers["value"] == 0xFF00:
        numbers["value"] = 1
    if not counted:
        return {**numbers}
    if request:  # a read's reply does not say where its values are from
        numbers["address"] = int.from_bytes(request[1:3], "big")
    bits = pdu[0] in (1, 2, 15)
    count = rest[0] * 8 if bits else rest[0] // 2
    if bits and (request or names):  # the last byte's spare bits mean nothing
        count = min(count, int.from_bytes((request or pdu)[3:5], "big"))
    return {**numbers, "values": unpack(bits, rest, 1, count)}
