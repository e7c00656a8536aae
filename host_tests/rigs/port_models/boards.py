"""What each modelled MicroPython build has, by its board name."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


class Board:
    """`names` holds the board's own pin names as `name=pin`, which win over the chip's."""

    def __init__(
        self,
        port: str,
        chip: str,
        pins: "Iterable[Any]",
        adc_pins: "Iterable[Any]",
        uarts: "Iterable[int]",
        *,
        names: str = "",
        networks: str = "",
        repl_uart: "int | None" = None,
        timers: int = 0,
    ) -> None:
        self.port, self.chip = port, chip
        self.pins, self.adc_pins, self.uarts = list(pins), list(adc_pins), list(uarts)
        self.networks = networks.split()
        self.repl_uart = repl_uart
        self.timers = timers
        self.bus_hz = 108_000_000 if chip == "STM32F767" else 84_000_000  # stm32: APB2's clock
        self.names: dict[str, Any] = {}
        for pair in names.split():
            name, pin = pair.split("=")
            self.names[name] = int(pin) if pin.isdigit() else pin


def _rp2(chip: str, networks: str = "") -> Board:
    radio = networks == "WLAN"
    pins: list[Any] = list(range(30))
    names = " ".join(f"GP{pin}={pin}" for pin in pins) + (" LED=WL_GPIO0" if radio else " LED=25")
    if radio:
        pins.append("WL_GPIO0")
    return Board("rp2", chip, pins, range(26, 30), (0, 1), names=names, networks=networks)


def _esp32(chip: str, pins: list[int], adc: "Iterable[int]", uarts: int, timers: int) -> Board:
    return Board(
        "esp32", chip, pins, adc, range(uarts), networks="WLAN LAN", repl_uart=0, timers=timers
    )


def _stm32(
    chip: str, banks: str, uarts: "Iterable[int]", repl_uart: "int | None", names: str
) -> Board:
    pins = [f"{bank}{number}" for bank in banks for number in range(16)]
    if "D" not in banks:
        pins.append("D2")
    if chip == "STM32F446":  # only this board also names its pins PA0 and so on
        names += "".join(f" P{pin}={pin}" for pin in pins)
    adc = "A0 A1 A2 A3 A4 A5 A6 A7 B0 B1 C0 C1 C2 C3 C4 C5".split()
    networks = "LAN" if chip == "STM32F767" else ""
    return Board(
        "stm32", chip, pins, adc, uarts, names=names, networks=networks, repl_uart=repl_uart
    )


BOARDS = {
    "RPI_PICO": _rp2("RP2040"),
    "RPI_PICO_W": _rp2("RP2040", "WLAN"),
    "RPI_PICO2": _rp2("RP2350"),
    "RPI_PICO2_W": _rp2("RP2350", "WLAN"),
    "W5500_EVB_PICO": _rp2("RP2040", "WIZNET5K"),
    "ESP32_GENERIC": _esp32(
        "ESP32",
        [pin for pin in range(40) if pin not in (24, 28, 29, 30, 31)],
        [0, 2, 4, 12, 13, 14, 15, 25, 26, 27] + list(range(32, 40)),
        uarts=3,
        timers=4,
    ),
    "ESP32_GENERIC_S3": _esp32(
        "ESP32S3", list(range(22)) + list(range(26, 49)), range(1, 21), uarts=3, timers=4
    ),
    "ESP32_GENERIC_C3": _esp32("ESP32C3", list(range(22)), range(6), uarts=2, timers=2),
    "PYBV11": _stm32(
        "STM32F405",
        "ABC",
        (1, 2, 3, 4, 6),
        None,
        "X1=A0 X2=A1 X3=A2 X4=A3 X5=A4 X6=A5 X7=A6 X8=A7 X9=B6 X10=B7 X11=C4 X12=C5 X17=B3 "
        "X18=C13 X19=C0 X20=C1 X21=C2 X22=C3 Y1=C6 Y2=C7 Y3=B8 Y4=B9 Y5=B12 Y6=B13 Y7=B14 "
        "Y8=B15 Y9=B10 Y10=B11 Y11=B0 Y12=B1 SW=B3 LED_RED=A13 LED_GREEN=A14 LED_YELLOW=A15 "
        "LED_BLUE=B4",
    ),
    "NUCLEO_F446RE": _stm32(
        "STM32F446",
        "ABC",
        (1, 2, 3, 4, 6),
        2,
        "D0=A3 D1=A2 D2=A10 D3=B3 D4=B5 D5=B4 D6=B10 D7=A8 D8=A9 D9=C7 D10=B6 D11=A7 D12=A6 "
        "D13=A5 D14=B9 D15=B8 A0=A0 A1=A1 A2=A4 A3=B0 A4=C1 A5=C0 LED=A5 SW=C13",
    ),
    "NUCLEO_F767ZI": _stm32(
        "STM32F767",
        "ABCDEFG",
        (2, 3, 5, 6, 7, 8),
        3,
        "A0=A3 A1=C0 A2=C3 A3=F3 A4=F5 A5=F10 A6=B1 A7=C2 A8=F4 D0=G9 D1=G14 D2=F15 D3=E13 "
        "D4=F14 D5=E11 D6=E9 D7=F13 D8=F12 D9=D15 D10=D14 D11=A7 D12=A6 D13=A5 D14=B9 D15=B8 "
        "D16=C6 D17=B15 D18=B13 D19=B12 D20=A15 D21=C7 D22=B5 D23=B3 D24=A4 D25=B4 D26=B6 "
        "D27=B2 D28=D13 D29=D12 D30=D11 D31=E2 D32=A0 D33=B0 D34=E0 D35=B11 D36=B10 D37=E15 "
        "D38=E14 D39=E12 D40=E10 D41=E7 D42=E8 D43=C8 D44=C9 D45=C10 D46=C11 D47=C12 D48=D2 "
        "D49=G2 D50=G3 D51=D7 D52=D6 D53=D5 D54=D4 D55=D3 D56=E2 D57=E4 D58=E5 D59=E6 D60=E3 "
        "D61=F8 D62=F7 D63=F9 D64=G1 D65=G0 D66=D1 D67=D0 D68=F0 D69=F1 D70=F2 D71=A7 LED1=B0 "
        "LED2=B7 LED3=B14 SW=C13",
    ),
}
BOARDS["ESP32_GENERIC-SPIRAM"] = _esp32(
    "ESP32",
    [pin for pin in BOARDS["ESP32_GENERIC"].pins if pin not in (16, 17)],
    BOARDS["ESP32_GENERIC"].adc_pins,
    uarts=3,
    timers=4,
)
for _name in ("OLIMEX_ESP32_EVB", "OLIMEX_ESP32_POE", "M5STACK_ATOM"):
    BOARDS[_name] = BOARDS["ESP32_GENERIC"]
