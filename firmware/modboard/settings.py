"""Unit id, baud rate and parity as holding registers."""

import asyncio
import struct

from modbus.core.errors import ILLEGAL_VALUE, ModbusException
from modbus.core.platform import sleep_ms
from modbus.model.hooks import APPLY, LIMIT

from . import log
from .files import ON_TRIAL, exists
from .persist import RETRY_MS, await_quiet_lines, save_or_report
from .ports.rules import lowest_baud
from .storage import Store, pack_records, unpack_records

if False:  # for the type checker
    from typing import Any

    from .device import Device

PARITIES = ("none", "even", "odd")
BAUD_HUNDREDS = (12, 24, 48, 96, 144, 192, 384, 576, 768, 1152, 2304, 4608, 9216)
_LONGEST_REPLY_MS = 20000  # 513 ASCII characters at 300 baud


class Setting:
    table: "Any"

    def __init__(self, kind: str, line: str, address: int, config: "Any", port: str) -> None:
        self.kind = kind
        self.line = line
        self.address = address
        self.key = f"{kind} {line}".encode()
        self.allowed: Any
        if kind == "unit":
            self._home, self.allowed = config, range(1, 248)
            self.configured = config["unit"]
        elif kind == "baud":
            self._home = config["serial"][line]
            lowest = lowest_baud(port, self._home["uart"])
            self.allowed = [each for each in BAUD_HUNDREDS if each * 100 >= lowest]
            self.configured = self._home.get("baud", 19200) // 100
        else:
            self._home = config["serial"][line]
            # Seven bits with no parity is more than some UARTs can do.
            self.allowed = (1, 2) if self._home.get("data_bits") == 7 else (0, 1, 2)
            self.configured = PARITIES.index(self._home.get("parity", "even"))
        self.current = self.configured

    def meaning(self) -> "int | str":
        if self.kind == "parity":
            return PARITIES[self.current]
        return self.current * 100 if self.kind == "baud" else self.current

    def restore(self, record: "bytes | None") -> None:
        """Into the configuration. A saved setting lapses once config.json says something new."""
        if record:
            replaced, value = struct.unpack(">HH", record)
            if replaced == self.configured and value in self.allowed:
                self.current = value
                self._home[self.kind] = self.meaning()
        del self._home

    def check(self, address: int, count: int, detail: object) -> None:
        value = self.table.peek(self.address)
        if value != self.current and value not in self.allowed:
            raise ModbusException(ILLEGAL_VALUE)


class Settings:
    """Make this before the lines and servers, so that they start with what was saved."""

    def __init__(
        self, device: "Device", settings: "list[Setting]", locked: bool, forget: bool
    ) -> None:
        self.followers: list[Any] = []  # the servers that answer to the device's unit id
        self._device = device
        self._settings = settings
        self._store = Store("settings")
        self._written = asyncio.Event()
        records = {} if forget else unpack_records(self._store.payload)
        table = device.model.holding_registers
        for setting in settings:
            setting.table = table
            setting.restore(records.get(setting.key))
            table[setting.address] = setting.current
            if locked:
                table.lock(setting.address, 1)
            table.add_hook(LIMIT, setting.address, 1, setting.check)
            table.add_hook(APPLY, setting.address, 1, self._note_write)
        # What has lapsed must go, or it would return with the old config.json. After a failed
        # trial, that return is just what is wanted.
        self._saved = (exists(ON_TRIAL) and not forget) or self._save()

    async def follow_writes(self) -> None:
        device = self._device
        while True:
            try:
                await asyncio.wait_for(
                    self._written.wait(), None if self._saved else RETRY_MS / 1000
                )
            except asyncio.TimeoutError:
                pass
            await sleep_ms(1)  # the reply is handed to its line first
            await await_quiet_lines(device, _LONGEST_REPLY_MS)
            self._written.clear()
            for setting in self._settings:
                value = device.model.holding_registers[setting.address]
                if value != setting.current:
                    setting.current = value
                    self._switch(setting)
            self._saved = self._save()

    def _save(self) -> bool:
        records = {
            setting.key: struct.pack(">HH", setting.configured, setting.current)
            for setting in self._settings
            if setting.current != setting.configured
        }
        return save_or_report(self._device, self._store, pack_records(records))

    def _note_write(self, address: int, count: int, detail: object) -> None:
        self._written.set()

    def _switch(self, setting: Setting) -> None:
        device = self._device
        log.info("%s is now %s", setting.kind, setting.meaning())
        if setting.kind == "unit":
            device.unit = setting.current
            for server in self.followers:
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
