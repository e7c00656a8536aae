"""A slave for the far end of a line: `line.respond(device.answer)`."""

import struct

from .traffic import frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class FieldDevice:
    """It has as many registers and coils as anyone asks for. Its inputs show the same values."""

    def __init__(self, unit: int, delay_us: "Callable[[], float]") -> None:
        self.registers: dict[int, int] = {}
        self.coils: dict[int, int] = {}
        self.alive = True
        self.written: list[int] = []  # the address of each write
        self._unit = unit
        self._delay_us = delay_us

    def answer(self, request: bytes) -> "tuple[bytes, float] | None":
        if not self.alive or request[0] != self._unit:
            return None
        function, address, number = struct.unpack(">BHH", request[1:6])
        reply = request[:6]
        if function > 4:
            self.written.append(address)
        if function in (1, 2):
            bits = sum(self.coils.get(address + n, 0) << n for n in range(number))
            size = (number + 7) // 8
            reply = request[:2] + bytes((size,)) + bits.to_bytes(size, "little")
        elif function in (3, 4):
            words = [self.registers.get(address + n, 0) for n in range(number)]
            reply = request[:2] + struct.pack(f">B{number}H", number * 2, *words)
        elif function == 5:
            self.coils[address] = number >> 15
        elif function == 6:
            self.registers[address] = number
        elif function == 15:
            for n in range(number):
                self.coils[address + n] = request[7 + n // 8] >> n % 8 & 1
        else:
            for n, word in enumerate(struct.unpack(f">{number}H", request[7:-2])):
                self.registers[address + n] = word
        return frame(reply), self._delay_us()
