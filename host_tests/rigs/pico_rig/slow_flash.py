"""Makes the flash take its time. The chip runs nothing meanwhile, as its interrupts are off."""

from collections.abc import Callable
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

_SSI_BASE, _DATA_REGISTER = 0x18000, 0x60
_PAGE_PROGRAM, _SECTOR_ERASE = 0x02, 0x20


class SlowFlash:
    """Stands before the flash's serial interface, and counts the commands that take time."""

    def __init__(
        self, mcu: Any, stall: Callable[[float], None], erase_us: float, program_us: float
    ) -> None:
        self.erases = self.programs = 0
        self._stall, self._erase_us, self._program_us = stall, erase_us, program_us
        self._interface, mcu.peripherals[_SSI_BASE] = mcu.peripherals[_SSI_BASE], self
        self._command: int | None = None
        mcu.qspi[1].add_listener(self._on_select)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._interface, name)

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        if offset == _DATA_REGISTER and self._command is None:
            self._command = value & 0xFF
        self._interface.write_uint32_atomic(offset, value, kind)

    def _on_select(self, state: GPIOPinState, old: GPIOPinState) -> None:
        command, self._command = self._command, None
        if old != GPIOPinState.LOW:
            return
        if command == _SECTOR_ERASE:
            self.erases += 1
            self._stall(self._erase_us)
        elif command == _PAGE_PROGRAM:
            self.programs += 1
            self._stall(self._program_us)
