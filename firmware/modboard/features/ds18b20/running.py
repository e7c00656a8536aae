"""Each pin's sensors convert together, and are then read in turn."""

from binascii import hexlify, unhexlify

from modbus.core.platform import const, sleep_ms

from ...measured import Measured
from .wire import Wire

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup

_ALL_CONVERT = b"\xcc\x44"
_MATCH = b"\x55"
_READ = b"\xbe"
_CONVERSION_MS = const(760)
_TRIES = const(3)
_ROUNDS_PER_SEARCH = const(30)
_FAMILY = const(0x28)
# Temperatures are in sixteenths of a degree.
_POWER_UP = const(85 * 16)
_POWER_UP_REMAINDER = const(0x0C)


def start(device: "Device", setup: "Setup") -> None:
    buses: dict[Any, Bus] = {}
    for entry in setup.entries("ds18b20"):
        pin = entry["ds18b20"]
        if pin not in buses:
            buses[pin] = Bus(device, Wire(device, setup.input_pin(pin, "up")), f"ds18b20 {pin}")
            device.supervise(buses[pin].run)
        rom = unhexlify(entry["id"]) if "id" in entry else None
        buses[pin].sensors.append(Sensor(rom, Measured(setup, entry)))


class Sensor:
    def __init__(self, rom: "bytes | None", reading: Measured) -> None:
        self.rom = rom
        self.is_any = rom is None  # it stands for whichever sensor is alone on the pin
        self.reading = reading
        self._sixteenths = 0

    def take(self, pad: "bytearray | None") -> bool:
        """Show what a scratchpad holds, if that is a temperature."""
        if not pad or pad[4] & 0x9F != 0x1F:  # a shorted wire gives zeros, whose CRC is right
            return False
        sixteenths = (pad[1] << 8 | pad[0]) - (pad[1] >> 7 << 16)
        sixteenths &= -1 << 3 - (pad[4] >> 5)  # at a lower resolution, the last bits mean nothing
        if not -55 * 16 <= sixteenths <= 125 * 16:
            return False
        # A true 85 degrees has another remainder, and the temperature was near it just before.
        if sixteenths == _POWER_UP:
            if pad[6] == _POWER_UP_REMAINDER or abs(self._sixteenths - _POWER_UP) > 32:
                return False
        self._sixteenths = sixteenths
        self.reading.show(sixteenths / 16)
        return True


class Bus:
    def __init__(self, device: "Device", wire: Wire, name: str) -> None:
        self.sensors: list[Sensor] = []
        self._device = device
        self._wire = wire
        self._name = name
        self._found: list[bytes] = []
        self._rounds_to_search = 0

    async def run(self) -> None:
        try:
            while True:
                await self._read_all()
        except Exception:  # no value may stay good while nothing reads it
            for sensor in self.sensors:
                sensor.reading.lose()
            raise

    async def _read_all(self) -> None:
        is_converting = await self._wire.ask(_ALL_CONVERT) is not None
        await sleep_ms(_CONVERSION_MS)
        if self.sensors[0].rom is None:
            await self._search()
        missing = None
        for sensor in self.sensors:
            if not (is_converting and await self._read(sensor)):
                sensor.reading.lose()
                missing = missing or sensor
        if missing:
            await self._report(missing)
        else:
            self._rounds_to_search = 0
            self._device.fault(self._name, None)

    async def _read(self, sensor: Sensor) -> bool:
        for _ in range(_TRIES):
            if sensor.rom and sensor.take(await self._wire.ask(_MATCH + sensor.rom + _READ, 9)):
                return True
        return False

    async def _search(self) -> None:
        self._found = found = [rom for rom in await self._wire.search() if rom[0] == _FAMILY]
        self._rounds_to_search = _ROUNDS_PER_SEARCH
        if self.sensors[0].is_any and len(found) == 1:
            self.sensors[0].rom = found[0]

    async def _report(self, sensor: Sensor) -> None:
        """With the ids that are on the wire, which is how a user learns them."""
        self._rounds_to_search -= 1
        if sensor.is_any:
            cause = "give each sensor its id" if len(self._found) > 1 else "no reading"
            sensor.rom = None  # another may take its place
        else:
            cause = "no reading from " + hexlify(sensor.rom or b"").decode()
            if self._rounds_to_search < 0:
                await self._search()
        found = ", ".join([hexlify(rom).decode() for rom in self._found]) or "none"
        self._device.fault(self._name, f"{cause}; sensors found: {found}")
