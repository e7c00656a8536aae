"""stm32's `pyb.Timer`, as far as PWM goes (ports/stm32/timer.c)."""

from .arguments import integer, require
from .cpu import cpu
from .pins import Pin

_ON_THE_FAST_BUS = (1, 8, 9, 10, 11)
_WITH_32_BITS = (2, 5)


class PybTimer:
    """One object for each timer, so its channels share the latest frequency."""

    PWM = 0

    def __new__(cls, number: int, *, freq: int) -> "PybTimer":
        require(1 <= integer(number) <= 14, f"Timer({number}) doesn't exist")
        return cpu.devices.setdefault(("pyb timer", number), object.__new__(cls))

    def __init__(self, number: int, *, freq: int) -> None:
        require(integer(freq) > 0, "must have positive freq")
        cpu.spend("timer")
        steps = max(1, cpu.board.bus_hz * (2 if number in _ON_THE_FAST_BUS else 1) // freq)
        while steps > 0xFFFF and number not in _WITH_32_BITS:
            steps //= 5 if steps % 5 == 0 else 3 if steps % 3 == 0 else 2
        self._frequency, self._steps = freq, steps

    def period(self) -> int:
        return self._steps - 1

    def channel(self, number: int, mode: int, *, pin: Pin, pulse_width: int = 0) -> "_Channel":
        require(1 <= integer(number) <= 4, f"invalid channel ({number})")
        require(mode == self.PWM, f"invalid mode ({mode})")
        require(isinstance(pin, Pin), "pin argument needs to be a Pin type")
        channel = cpu.devices["pwm", pin._id] = _Channel(self)
        channel.pulse_width(pulse_width)
        return channel


class _Channel:
    def __init__(self, timer: PybTimer) -> None:
        self._timer = timer

    @property
    def _frequency(self) -> int:
        return self._timer._frequency

    @property
    def _duty(self) -> int:
        steps = self._timer._steps
        return (min(self._width, steps) * 0xFFFF + steps // 2) // steps

    def pulse_width(self, width: int) -> None:
        cpu.spend()
        self._width = integer(width)
