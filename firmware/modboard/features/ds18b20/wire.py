"""A 1-Wire bus that is worked a byte at a time. It may rest between bits for any length of time."""

from onewire import OneWire  # type: ignore[import-not-found, unused-ignore]

from modbus.core.platform import const, sleep_ms

if False:  # for the type checker
    from typing import Any

    from ...device import Device

_SEARCH = b"\xf0"
_MOST_FOUND = const(20)  # noise can look like any number of devices
_PATIENCE_MS = const(3000)  # longer than any frame at 1200 baud


class Wire:
    def __init__(self, device: "Device", pin: "Any") -> None:
        self._device = device
        self._bus = OneWire(pin)

    async def ask(self, command: bytes, reply_size: int = 0) -> "bytearray | None":
        """The reply, which ends with a CRC. None if that is wrong, or nothing is on the wire."""
        bus = self._bus
        await self._give_way()
        if not bus.reset():
            return None
        for byte in command:
            await self._give_way()
            bus.writebyte(byte)
        reply = bytearray(reply_size)
        for index in range(reply_size):
            await self._give_way()
            reply[index] = bus.readbyte()
        return None if bus.crc8(reply) else reply

    async def search(self) -> "list[bytes]":
        """Every device's id. Where ids differ it takes the 0, and comes back for the 1."""
        found: list[bytes] = []
        starts = [(0, 0)]  # the first bits of an id, and how many those are
        for _ in range(_MOST_FOUND):
            if not starts or await self.ask(_SEARCH) is None:
                break
            rom, known = starts.pop()
            for place in range(64):
                await self._give_way()
                none_has_0, none_has_1 = self._bus.readbit(), self._bus.readbit()
                if none_has_0 and none_has_1:
                    return found
                if place >= known:
                    if none_has_0:
                        rom |= 1 << place
                    elif not none_has_1 and len(starts) < _MOST_FOUND:
                        starts.append((rom | 1 << place, place + 1))
                self._bus.writebit(rom >> place & 1)
            data = rom.to_bytes(8, "little")
            if not rom:  # the wire is shorted
                break
            if not self._bus.crc8(data):
                found.append(data)
        return found

    async def _give_way(self) -> None:
        """A byte takes 0.6 ms, mostly with interrupts off: too long while DE is waiting to drop."""
        await sleep_ms(0)
        await self._device.quiet_lines(_PATIENCE_MS)
