"""Run the emulated core for a stated simulated time, through any resets."""

from collections.abc import Callable
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.simulator import Simulator

_WATCHDOG_CTRL = 0
_PIO_BASES = (0x50200, 0x50300)


class _HiddenPio:
    """Keeps the PIO blocks out of the instruction loop until their registers are first touched.

    Asking both at every instruction whether they run takes a fifth of the emulator's time.
    """

    def __init__(self, mcu: Any, index: int, blocks: list[Any]) -> None:
        self._mcu, self._index, self._blocks = mcu, index, blocks

    def __getattr__(self, name: str) -> Any:
        self._mcu.pio[:] = self._blocks  # in place: the running loop holds this list
        self._mcu.peripherals.update(zip(_PIO_BASES, self._blocks, strict=True))
        return getattr(self._blocks[self._index], name)


class Engine:
    """Has what `execute_batch` needs of rp2040py's `Simulator`: `rp2040`, `clock`, `stopped`."""

    def __init__(self, on_reset: Callable[[], None]) -> None:
        simulator = Simulator()
        self.rp2040: Any = simulator.rp2040
        self.rp2040.load_bootrom(BOOTROM_B1)
        self.clock = simulator.clock
        self.stopped = True
        self._on_reset = on_reset
        self._pause = self.clock.create_alarm(self._on_pause)
        self._paused = self._reset_due = False
        self._stalled_nanos = 0.0
        self.rp2040.watchdog.on_watchdog_trigger = self._on_watchdog
        self._pio_blocks = list(self.rp2040.pio)
        self._hide_pio()

    def run(self, us: float) -> None:
        self._pause.schedule(max(0, us) * 1e3)
        self._paused = False
        while not self._paused:
            self.stopped = False
            if self._stalled_nanos > 0:
                step = min(self._stalled_nanos, self.clock.nanos_to_next_alarm)
                self._stalled_nanos -= step
                self.clock.tick(step)
            else:
                execute_batch(self, 1)  # type: ignore[arg-type]
            if self._reset_due:
                self.reset(from_watchdog=True)

    def stall(self, us: float) -> None:
        """After this instruction, time passes and the core stands still."""
        self._stalled_nanos += us * 1e3
        self.stopped = True

    def reset(self, from_watchdog: bool) -> None:
        self._reset_due, self._stalled_nanos = False, 0
        watchdog = self.rp2040.watchdog
        watchdog.write_uint32(_WATCHDOG_CTRL, 0)  # rp2040py would leave it counting
        if not from_watchdog:
            watchdog.reset()
        self.rp2040.pio[:] = self._pio_blocks
        self.rp2040.enter_reset(from_watchdog=from_watchdog)
        self.rp2040.leave_reset()
        self._hide_pio()
        self._on_reset()

    def _hide_pio(self) -> None:
        self.rp2040.pio.clear()
        for index, base in enumerate(_PIO_BASES):
            self.rp2040.peripherals[base] = _HiddenPio(self.rp2040, index, self._pio_blocks)

    def _on_pause(self) -> None:
        self.stopped = self._paused = True

    def _on_watchdog(self) -> None:
        # This is called in the middle of an instruction, which has to finish first.
        self.stopped = self._reset_due = True
