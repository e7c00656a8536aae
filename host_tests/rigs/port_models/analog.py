"""`machine.ADC` and `machine.PWM`."""

from .arguments import integer, only, require
from .cpu import cpu
from .heap import unlocked
from .pins import find
from .wiring import nets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FULL_SCALE_VOLTS = 3.3
_ADC2_PINS = {"ESP32": range(32), "ESP32S3": range(11, 21), "ESP32C3": (5,)}


class ADC:
    """An ideal 12-bit converter."""

    def __init__(self, source: "Any", **keywords: "Any") -> None:
        board = cpu.board
        only(keywords, "atten" if board.port == "esp32" else "")
        if board.port == "rp2" and source in (0, 1, 2, 3):  # a channel
            source += 26
        pin = find(source)
        require(pin in board.adc_pins, "Pin doesn't have ADC capabilities")
        self._net = nets[pin]
        self._shares_the_radio = pin in _ADC2_PINS.get(board.chip, ())

    def read_u16(self) -> int:
        cpu.spend("read")
        with unlocked:
            if self._shares_the_radio and cpu.devices.get(("WLAN", 0), {}).get("active"):
                return 0  # up to v1.28 the driver ignores ESP-IDF's refusal
            counts = min(max(round(self._net.volts / _FULL_SCALE_VOLTS * 4095), 0), 4095)
        return counts << 4 | counts >> 8


class Esp32ADC(ADC):
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = range(4)

    def atten(self, attenuation: int) -> None:
        require(integer(attenuation) in range(4), "invalid attenuation")

    def read(self) -> int:
        return self.read_u16() >> 4

    def read_uv(self) -> int:
        return self.read() * 3_300_000 // 4095


class PWM:
    """Keeps its settings and makes no edges."""

    def __init__(self, pin: "Any", freq: "int | None" = None, **keywords: "Any") -> None:
        self._frequency = self._duty = 0
        self._key = ("pwm", find(pin))
        self.init(freq, **keywords)

    def init(self, freq: "int | None" = None, **keywords: "Any") -> None:
        only(keywords, "duty_u16 duty_ns invert")
        cpu.devices[self._key] = self
        self.freq(freq)
        self.duty_u16(keywords.get("duty_u16"))
        self.duty_ns(keywords.get("duty_ns"))

    def deinit(self) -> None:
        cpu.devices.pop(self._key, None)

    def freq(self, hertz: "int | None" = None) -> "int | None":
        cpu.spend()
        if hertz is None:
            return self._frequency
        require(integer(hertz) >= (8 if cpu.board.port == "rp2" else 1), "freq too small")
        self._frequency = hertz
        return None

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        cpu.spend()
        if duty is None:
            return self._duty
        self._duty = min(integer(duty), 65535)
        return None

    def duty_ns(self, width: "int | None" = None) -> "int | None":
        if width is None:
            return self._duty * 10**9 // (65535 * (self._frequency or 1))
        return self.duty_u16(width * self._frequency * 65535 // 10**9)
