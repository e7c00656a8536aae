"""`machine.Pin`."""

from .arguments import integer, only, require
from .cpu import cpu
from .heap import unlocked
from .wiring import nets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN, IRQ_RISING and IRQ_FALLING differ, so that code
# which writes out one port's numbers fails on the others.
_CONSTANTS = {
    "rp2": (0, 1, 2, 1, 2, 8, 4),
    "esp32": (1, 3, 7, 2, 1, 1, 2),
    "stm32": (0, 1, 0x11, 1, 2, 0x10110000, 0x10210000),
}
_KEYWORDS = {"rp2": "alt", "esp32": "drive hold", "stm32": "alt af"}
_FIRST_INPUT_ONLY = 34  # on the original ESP32


def find(pin: "Any") -> "Any":
    """The chip's own id for a Pin, a number or a name, looked up in the port's order."""
    if isinstance(pin, Pin):
        return pin._id
    board = cpu.board
    if board.port == "rp2" and isinstance(pin, str) and pin[:4] == "GPIO" and pin[4:].isdigit():
        pin = int(pin[4:])
    pin = board.names.get(pin, pin)
    require(pin in board.pins, "invalid pin")
    return pin


class _Names:
    def __init__(self, names: "dict[str, Any]") -> None:
        self._names = names

    def __getattr__(self, name: str) -> "Pin":
        if name not in self._names:
            raise AttributeError(name)
        return by_id(self._names[name])


def by_id(pin_id: "Any") -> "Pin":
    key = ("pin", pin_id)
    if key not in cpu.devices:
        pin = cpu.devices[key] = object.__new__(Pin)
        pin._id, pin._net = pin_id, nets[pin_id]
        pin._mode, pin._pull, pin._latch = Pin.IN, None, False
        pin._handler, pin._trigger, pin._hard = None, 0, False
    return cpu.devices[key]


def install() -> None:
    board = cpu.board
    names = "IN OUT OPEN_DRAIN PULL_UP PULL_DOWN IRQ_RISING IRQ_FALLING".split()
    for index, name in enumerate(names):
        setattr(Pin, name, _CONSTANTS[board.port][index])
    Pin.board = _Names(board.names)
    if board.port != "esp32":
        prefix = "GPIO" if board.port == "rp2" else ""
        Pin.cpu = _Names({f"{prefix}{pin}": pin for pin in board.pins})


class Pin:
    IN = OUT = OPEN_DRAIN = PULL_UP = PULL_DOWN = IRQ_RISING = IRQ_FALLING = 0
    board: _Names
    cpu: _Names
    _id: "Any"
    _net: "Any"
    _mode: int
    _pull: "int | None"
    _latch: bool
    _handler: "Any"
    _trigger: int
    _hard: bool
    _stuck_high = False

    def __new__(cls, pin: "Any", *args: "Any", **keywords: "Any") -> "Pin":
        return by_id(find(pin))

    def __init__(self, pin: "Any", *args: "Any", **keywords: "Any") -> None:
        if args or keywords:
            self.init(*args, **keywords)

    def init(
        self, mode: "Any" = None, pull: "Any" = -1, *, value: "Any" = None, **others: "Any"
    ) -> None:
        board = cpu.board
        only(others, _KEYWORDS[board.port])
        if mode is None and board.port == "stm32":
            raise TypeError("'mode' argument required")
        if mode is not None:
            require(integer(mode) in (Pin.IN, Pin.OUT, Pin.OPEN_DRAIN), "invalid pin mode")
            input_only = board.chip == "ESP32" and self._id >= _FIRST_INPUT_ONLY
            require(mode == Pin.IN or not input_only, "pin can only be input")
        if pull not in (None, -1):
            integer(pull)
            require(self._id != "WL_GPIO0", "pulls are not supported for external pins")
        cpu.spend()
        if mode is not None:
            self._mode = mode
        if pull != -1 or board.port != "esp32":
            self._pull = pull
        self._set(self._latch if value is None else value)

    def value(self, level: "Any" = None) -> "int | None":
        cpu.spend()
        if level is None:
            return self._level()
        self._set(level)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._latch)

    def irq(self, handler: "Any" = None, trigger: "int | None" = None, **others: "Any") -> None:
        port = cpu.board.port
        only(others, "wake" if port == "esp32" else "hard")
        require(self._id != "WL_GPIO0", "expecting a regular GPIO Pin")
        if port == "stm32" and handler:
            # Pins of one number share an interrupt line across the banks.
            owner = cpu.devices.get(("extint", self._id[1:]), self)
            if owner is not self and owner._handler:
                raise OSError(f"IRQ resource already taken by Pin('{owner._id}')")
            cpu.devices["extint", self._id[1:]] = self
        self._handler, self._hard = handler, others.get("hard", False)
        self._trigger = Pin.IRQ_RISING | Pin.IRQ_FALLING if trigger is None else trigger

    def _level(self) -> int:
        if self._mode == Pin.OUT or (self._mode == Pin.OPEN_DRAIN and not self._latch):
            return int(self._latch)
        if self._net.driven is not None:
            return int(self._net.driven)
        return int(self._pull == Pin.PULL_UP or self._stuck_high)

    def _set(self, level: object) -> None:
        self._latch = bool(level)
        self._net.set(self._latch and self._mode == Pin.OUT)

    def _drive(self, level: "bool | None") -> None:
        before = self._level()
        if level is not None:  # erratum E9: an input's leakage outweighs the pull-down
            self._stuck_high = level and cpu.board.chip == "RP2350"
        self._net.driven = level
        edge = Pin.IRQ_FALLING if before else Pin.IRQ_RISING
        if self._level() != before and self._trigger & edge == edge:
            with unlocked:
                cpu.interrupt(self._on_edge)

    def _on_edge(self) -> None:
        if not cpu.dispatch(self._handler, self, self._hard):
            self._handler = None
        cpu.wake()
