"""A master's calls: one for each function, on any transport."""

import struct

from ..core.errors import require_range
from ..model.packing import pack, unpack
from .all_replies import word
from .building import read_request, write_and_read_request, write_request
from .errors import WrongReply
from .requests import CANNOT_READ, NOT_BROADCAST, require_span
from .transactor import Transactor

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from ..core.types import Later

_ACCESS_CODES = {"basic": 1, "regular": 2, "extended": 3}


class Client(Transactor):
    """Any number of tasks may share one. Bad arguments raise ValueError, and nothing is sent."""

    async def request(self, unit: int, pdu: bytes) -> bytes:
        """Send any PDU and give the reply's. Only its unit and function are checked."""
        if not isinstance(pdu, (bytes, bytearray)) or not 1 <= len(pdu) <= 253:
            raise ValueError("a PDU is 1 to 253 bytes")
        require_range("the function code", pdu[0], 1, 127)
        return await self._call(unit, bytes(pdu), strict=False)

    async def read_coils(self, unit: int, address: int, count: int = 1) -> "list[int]":
        return unpack(True, await self._call(unit, read_request(1, address, count)), 2, count)

    async def read_discrete_inputs(self, unit: int, address: int, count: int = 1) -> "list[int]":
        return unpack(True, await self._call(unit, read_request(2, address, count)), 2, count)

    async def read_holding_registers(self, unit: int, address: int, count: int = 1) -> "list[int]":
        return _registers(await self._call(unit, read_request(3, address, count)), count)

    async def read_input_registers(self, unit: int, address: int, count: int = 1) -> "list[int]":
        return _registers(await self._call(unit, read_request(4, address, count)), count)

    async def write_coil(self, unit: int, address: int, value: int) -> None:
        await self._write(unit, 5, address, (value,))

    async def write_register(self, unit: int, address: int, value: int) -> None:
        await self._write(unit, 6, address, (value,))

    async def write_coils(self, unit: int, address: int, values: "Sequence[int]") -> None:
        await self._write(unit, 15, address, values)

    async def write_registers(self, unit: int, address: int, values: "Sequence[int]") -> None:
        await self._write(unit, 16, address, values)

    async def mask_write_register(
        self, unit: int, address: int, and_mask: int, or_mask: int
    ) -> None:
        require_span(address, 1, 1)
        await self._call(unit, b"\x16" + pack(False, (address, and_mask, or_mask)))

    async def write_and_read_registers(
        self, unit: int, write_address: int, values: "Sequence[int]", address: int, count: int
    ) -> "list[int]":
        pdu = write_and_read_request(address, count, write_address, pack(False, values))
        return _registers(await self._call(unit, pdu), count)

    async def read_value(
        self, unit: int, address: int, table: str = "holding_registers", **format: "Any"
    ) -> "Any":
        """A typed read. The format is type, order, scale and count, as for `add_value`."""
        if table not in ("holding_registers", "input_registers"):
            raise ValueError("table must be holding_registers or input_registers")
        codec = _codec(format)
        pdu = read_request(3 if table == "holding_registers" else 4, address, codec.registers)
        return codec.decode((await self._call(unit, pdu))[2:])

    async def write_value(self, unit: int, address: int, value: "Any", **format: "Any") -> None:
        data = _codec(format).encode(value)
        count = len(data) // 2
        await self._call(unit, write_request(6 if count == 1 else 16, address, count, data))

    async def read_exception_status(self, unit: int) -> int:
        return (await self._call(unit, b"\x07"))[1]

    async def diagnostics(self, unit: int, sub_function: int, value: int = 0) -> "int | None":
        """Function 8. Sub-function 4, listen only, has no reply and gives None."""
        reply = await self._call(unit, b"\x08" + pack(False, (sub_function, value)))
        return word(reply, 3) if reply else None

    async def read_event_counter(self, unit: int) -> "tuple[int, int]":
        """(status, event count)"""
        reply = await self._call(unit, b"\x0b")
        return word(reply, 1), word(reply, 3)

    async def read_event_log(self, unit: int) -> "tuple[int, int, int, bytes]":
        """(status, event count, message count, events with the newest first)"""
        reply = await self._call(unit, b"\x0c")
        return word(reply, 2), word(reply, 4), word(reply, 6), reply[8:]

    async def report_server_id(self, unit: int) -> bytes:
        return (await self._call(unit, b"\x11"))[2:]

    async def read_file_record(self, unit: int, file: int, record: int, count: int) -> "list[int]":
        reply = await self._call(unit, b"\x14\x07" + _file_group(file, record, count, 124))
        return unpack(False, reply, 4, count)

    async def write_file_record(
        self, unit: int, file: int, record: int, values: "Sequence[int]"
    ) -> None:
        group = _file_group(file, record, len(values), 122) + pack(False, values)
        await self._call(unit, bytes((21, len(group))) + group)

    async def read_fifo_queue(self, unit: int, address: int) -> "list[int]":
        require_span(address, 1, 1)
        reply = await self._call(unit, struct.pack(">BH", 24, address))
        return unpack(False, reply, 5, word(reply, 3))

    async def read_identification(
        self, unit: int, what: "str | int" = "basic"
    ) -> "dict[int, bytes]":
        """Objects by id. `what` is "basic", "regular", "extended", or one object's id."""
        if isinstance(what, int):
            require_range("an object id", what, 0, 255)
            access, first = 4, what
        elif what in _ACCESS_CODES:
            access, first = _ACCESS_CODES[what], 0
        else:
            raise ValueError("what must be basic, regular, extended or an object id")
        objects = {}
        while True:
            reply = await self._call(unit, bytes((43, 14, access, first)))
            at = 7
            while at < len(reply):
                end = at + 2 + reply[at + 1]
                objects[reply[at]] = reply[at + 2 : end]
                at = end
            if reply[4] != 0xFF or access == 4:
                return objects
            if reply[5] <= first:  # following it would never end
                raise WrongReply("address")
            first = reply[5]

    def _write(self, unit: int, function: int, address: int, values: "Sequence[int]") -> "Later":
        data = pack(function in (5, 15), values)
        return self._call(unit, write_request(function, address, len(values), data))

    def _call(self, unit: int, pdu: bytes, strict: bool = True) -> "Later":
        require_range("unit", unit, 0, 255)
        if unit == 0 and self.bus and pdu[0] in NOT_BROADCAST:
            raise ValueError(CANNOT_READ)
        return self.transact(unit, pdu, strict)


def _codec(format: "dict[str, Any]") -> "Any":
    from ..model.codec import Codec  # a master that copies raw words never needs the types

    return Codec(**format)


def _registers(reply: bytes, count: int) -> "list[int]":
    return list(struct.unpack_from(f">{count}H", reply, 2))


def _file_group(file: int, record: int, count: int, limit: int) -> bytes:
    require_range("file", file, 1, 0xFFFF)
    require_range("record", record, 0, 9999)
    require_range("count", count, 1, min(limit, 10000 - record))
    return struct.pack(">BHHH", 6, file, record, count)
