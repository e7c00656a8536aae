"""Follows masters' writes to the settings, and brings back those that were saved."""

import asyncio
import struct

from modbus.core.errors import ILLEGAL_VALUE, ModbusException
from modbus.core.platform import sleep_ms
from modbus.model.hooks import APPLY, LIMIT

from ... import log
from ...device import FAILED_TRIAL
from ...part import Part
from ...ports.rules import lowest_baud
from ...records import RETRY_MS, Records

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup

PARITIES = ("none", "even", "odd")
BAUD_HUNDREDS = (12, 24, 48, 96, 144, 192, 384, 576, 768, 1152, 2304, 4608, 9216)
_LONGEST_REPLY_MS = 20000  # 513 ASCII characters at 300 baud


def start(device: "Device", setup: "Setup") -> "Settings":
    return Settings(device, setup)


class Setting:
    def __init__(self, entry: "Entry", config: "dict[str, Any]", port: str) -> None:
        self.kind, self.line = entry["setting"], entry["line"]
        self.table, self.address = entry.table, entry.address
        self.key = f"{self.kind} {self.line}".encode()
        self.allowed: Any
        line = config["serial"].get(self.line)
        if self.kind == "unit":
            self.allowed, self.configured = range(1, 248), config["unit"]
        elif self.kind == "baud":
            lowest = lowest_baud(port, line["uart"])
            self.allowed = [each for each in BAUD_HUNDREDS if each * 100 >= lowest]
            self.configured = line.get("baud", 19200) // 100
        else:
            # Seven bits with no parity is more than some UARTs can do.
            self.allowed = (1, 2) if line.get("data_bits") == 7 else (0, 1, 2)
            self.configured = PARITIES.index(line.get("parity", "even"))
        self.current = self.configured

    def meaning(self) -> "int | str":
        if self.kind == "parity":
            return PARITIES[self.current]
        return self.current * 100 if self.kind == "baud" else self.current

    def restore(self, record: "bytes | None") -> None:
        """A saved setting lapses once config.json says something new."""
        if record:
            replaced, value = struct.unpack(">HH", record)
            if replaced == self.configured and value in self.allowed:
                self.current = value

    def check(self, address: int, count: int, writer: int) -> None:
        value = self.table.peek(self.address)
        if value != self.current and value not in self.allowed:
            raise ModbusException(ILLEGAL_VALUE, "is not one that this setting takes")


class Settings(Part):
    def __init__(self, device: "Device", setup: "Setup") -> None:
        config = setup.config
        self.each = [Setting(entry, config, device.port) for entry in setup.entries("setting")]
        self._device = device
        self._followers = [  # the servers that answer to the device's unit id
            server for server, keys in zip(device.servers, config["servers"]) if "units" not in keys
        ]
        self._written = asyncio.Event()
        self._records = records = Records(device, "settings")
        for setting in self.each:
            setting.restore(records.earlier.get(setting.key))
            setting.restore(records.stored.get(setting.key))
            if setting.current != setting.configured:
                self._switch(setting)
            table, address = setting.table, setting.address
            table[address] = setting.current
            if config.get("locked"):
                table.lock(address, 1)
            table.add_hook(LIMIT, address, 1, setting.check)
            table.add_hook(APPLY, address, 1, self._note_write)
        if device.trial == FAILED_TRIAL:  # now, while its flag still says what the records mean
            self.save()

    async def begin(self) -> None:
        """What has lapsed must go, or it would return with the old config.json.

        Only now, since a configuration that fails to start must cost the last good one nothing.
        """
        self.save()
        self._device.supervise(self._follow_writes)

    def keep(self) -> None:
        if not self.save():
            self._written.set()

    def save(self) -> bool:
        self._saved = self._records.save(
            {
                setting.key: struct.pack(">HH", setting.configured, setting.current)
                for setting in self.each
                if setting.current != setting.configured
            }
        )
        return self._saved

    async def _follow_writes(self) -> None:
        while True:
            try:
                await asyncio.wait_for(
                    self._written.wait(), None if self._saved else RETRY_MS / 1000
                )
            except asyncio.TimeoutError:
                pass
            await sleep_ms(1)  # the reply is handed to its line first
            await self._device.quiet_lines(_LONGEST_REPLY_MS)
            self._written.clear()
            for setting in self.each:
                value = setting.table.peek(setting.address)
                if value != setting.current:
                    setting.current = value
                    log.info("%s is now %s", setting.kind, setting.meaning())
                    self._switch(setting)
            self.save()

    def _note_write(self, address: int, count: int, writer: int) -> None:
        self._written.set()

    def _switch(self, setting: Setting) -> None:
        device = self._device
        if setting.kind == "unit":
            device.unit = setting.current
            for server in self._followers:
                server.set_units({setting.current: device.model}, setting.current)
            return
        line = device.lines[setting.line]
        baud, parity = line.speed
        new: Any = setting.meaning()
        line.configure(*((new, parity) if setting.kind == "baud" else (baud, new)))
        for server in device.servers:
            link = getattr(server, "link", None)
            if link and link.line is line:
                link.flush()
