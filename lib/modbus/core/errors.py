"""The errors that servers and clients share."""

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
DEVICE_FAILURE = 4
BUSY = 6
NO_ROUTE = 10
NO_RESPONSE = 11


class ModbusError(Exception):
    """The base of every error that a request can end in."""


class ModbusException(ModbusError):
    """An exception reply. A client raises it on receiving one; a callback raises it to send one."""

    def __init__(self, code: int, reason: str = "") -> None:
        if not 1 <= code <= 255:
            raise ValueError("an exception code is 1 to 255")
        self.code = code
        self.reason = reason  # of our own refusal, to follow the value's name: "is read-only"

    def __str__(self) -> str:
        names = {
            1: "illegal function",
            2: "illegal data address",
            3: "illegal data value",
            4: "server device failure",
            5: "acknowledge",
            6: "server device busy",
            7: "negative acknowledge",
            8: "memory parity error",
            10: "gateway path unavailable",
            11: "gateway target device failed to respond",
        }
        return f"exception {self.code}: {names.get(self.code, 'not a standard code')}"


def require_range(name: str, value: object, lowest: int, highest: int) -> None:
    """Refuse an argument of our caller's that is not a whole number within the limits."""
    if not isinstance(value, int) or not lowest <= value <= highest:
        raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value}")
