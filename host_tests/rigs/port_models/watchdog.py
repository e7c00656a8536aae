"""`machine.WDT`, and the register that can stop it on rp2."""

from .arguments import integer, require
from .clock import clock
from .cpu import MILLISECOND, cpu
from .heap import unlocked

_LONGEST_MS = {"rp2": 8388, "esp32": 1 << 30, "stm32": 32767}
_CTRL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_TRIGGER, _ENABLE = 1 << 31, 1 << 30
_XOR, _SET, _CLEAR = 0x1000, 0x2000, 0x3000  # the register's atomic aliases


class WDT:
    def __new__(cls, id: int = 0, timeout: int = 5000) -> "WDT":
        return cpu.devices.get("watchdog") or object.__new__(cls)

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        port = cpu.board.port
        require(integer(id) == 0, f"WDT({id}) doesn't exist")
        require(integer(timeout) > 0 or port == "rp2", "WDT timeout too short")
        require(timeout <= _LONGEST_MS[port], f"timeout exceeds {_LONGEST_MS[port]}")
        if "watchdog" not in cpu.devices:
            cpu.devices["watchdog"] = self
            self._alarm = clock.create_alarm(lambda: cpu.halt("watchdog"), on_chip=True)
        self._timeout_ns = max(timeout, 0) * MILLISECOND
        self._enable(True)

    def feed(self) -> None:
        cpu.spend()
        with unlocked:
            self._enable(self._enabled)

    def _enable(self, enabled: bool) -> None:
        self._enabled = enabled
        if enabled:
            self._alarm.schedule(self._timeout_ns)
        else:
            self._alarm.cancel()


class WatchdogControl:
    def __getitem__(self, address: int) -> int:
        self._alias(address)
        cpu.spend()
        watchdog = cpu.devices.get("watchdog")
        return _ENABLE if watchdog and watchdog._enabled else 0

    def __setitem__(self, address: int, value: int) -> None:
        old = self[address]
        results = {0: value, _XOR: old ^ value, _SET: old | value, _CLEAR: old & ~value}
        new = results[self._alias(address)]
        if new & _TRIGGER:
            cpu.halt("reset")
        if (old ^ new) & _ENABLE and "watchdog" in cpu.devices:
            cpu.devices["watchdog"]._enable(bool(new & _ENABLE))

    def _alias(self, address: int) -> int:
        if address & ~_CLEAR != _CTRL.get(cpu.board.chip):
            raise NotImplementedError(f"no model of the register at {address:#x}")
        return address & _CLEAR
