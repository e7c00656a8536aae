"""The soak's map, random requests for it, and the replies that the specification calls for.

It shares no code with the product.
"""

import struct
from random import Random

BITS, REGISTERS = 2100, 300
LIMITED, HIGHEST = 299, 1000  # one register refuses larger values
MAP = {
    "coils": [{"address": 0, "count": BITS - 1}, {"address": BITS - 1, "pin": "LED"}],
    "discrete_inputs": [{"address": 0, "count": BITS, "mirror": "coils"}],
    "holding_registers": [
        {"address": 0, "count": 8, "persist": True},
        {"address": 8, "count": LIMITED - 8},
        {"address": LIMITED, "max": HIGHEST},
    ],
    "input_registers": [{"address": 0, "count": REGISTERS, "mirror": "holding_registers"}],
}


class Refused(Exception):
    """Its argument is the exception code."""


def random_request(random: Random) -> bytes:
    """A well-framed PDU. Some have a bad quantity, address or value."""

    def span(size: int, most: int, least: int = 0) -> tuple[int, int]:
        count = random.choice((1, most, random.randint(least, 16), random.randint(1, most)))
        return random.randrange(size - count + 12), count

    function = random.choice((1, 2, 3, 3, 3, 4, 5, 6, 8, 15, 16, 22, 23))
    if function <= 4:
        size, most = (BITS, 2000) if function <= 2 else (REGISTERS, 125)
        return struct.pack(">BHH", function, *span(size, most + (random.random() < 0.05)))
    if function == 5:
        value = random.choice((0, 0, 0xFF00, 0xFF00, 0x0100))
        return struct.pack(">BHH", 5, random.randrange(BITS + 9), value)
    if function in (6, 22):
        data = random.randbytes(2 if function == 6 else 4)
        return struct.pack(">BH", function, random.randrange(REGISTERS + 9)) + data
    if function == 8:
        return b"\x08\0\0" + random.randbytes(2)
    if function == 15:
        address, count = span(BITS, 1968, 1)
        data = random.randbytes((count + 7) // 8)
    else:
        address, count = span(REGISTERS, 123 if function == 16 else 121, 1)
        data = random.randbytes(count * 2)
    read = struct.pack(">HH", *span(REGISTERS, 125)) if function == 23 else b""
    return bytes([function]) + read + struct.pack(">HHB", address, count, len(data)) + data


class Reference:
    def __init__(self) -> None:
        self._coils = 0  # coil n is bit n
        self._registers = bytearray(REGISTERS * 2)

    def answer(self, request: bytes) -> bytes:
        try:
            return request[:1] + self._obey(request[0], request[1:])
        except Refused as refusal:
            return bytes([request[0] | 0x80, refusal.args[0]])

    def _obey(self, function: int, data: bytes) -> bytes:
        address, count = struct.unpack_from(">HH", data)
        if function in (1, 2):
            _check(address, count, BITS, 2000)
            bits = self._coils >> address & (1 << count) - 1
            return _counted(bits.to_bytes((count + 7) // 8, "little"))
        if function in (3, 4, 23):
            _check(address, count, REGISTERS, 125)
            if function == 23:
                self._write_registers(int.from_bytes(data[4:6], "big"), data[9:])
            return _counted(self._registers[address * 2 : (address + count) * 2])
        if function == 5:
            if count not in (0, 0xFF00):
                raise Refused(3)
            self._write_coils(address, 1, count >> 15)
        elif function == 15:
            self._write_coils(address, count, int.from_bytes(data[5:], "little"))
        elif function in (6, 16):
            self._write_registers(address, data[2:] if function == 6 else data[5:])
        elif function == 22:
            old = int.from_bytes(self._registers[address * 2 : address * 2 + 2], "big")
            new = old & count | int.from_bytes(data[4:], "big") & ~count
            self._write_registers(address, new.to_bytes(2, "big"))
            return data
        return data[:4]

    def _write_coils(self, address: int, count: int, bits: int) -> None:
        _check(address, count, BITS, 1968)
        mask = (1 << count) - 1
        self._coils = self._coils & ~(mask << address) | (bits & mask) << address

    def _write_registers(self, address: int, data: bytes) -> None:
        _check(address, len(data) // 2, REGISTERS, 123)
        changed = self._registers[:]
        changed[address * 2 : address * 2 + len(data)] = data
        if int.from_bytes(changed[LIMITED * 2 : LIMITED * 2 + 2], "big") > HIGHEST:
            raise Refused(3)
        self._registers = changed


def _check(address: int, count: int, size: int, most: int) -> None:
    if not 0 < count <= most:
        raise Refused(3)
    if address + count > size:
        raise Refused(2)


def _counted(data: bytes | bytearray) -> bytes:
    return bytes([len(data)]) + data
