"""The ways a request can fail, besides the device's own exception."""

from ..core.errors import ModbusError


class ReplyTimeout(ModbusError):
    """No reply came in time."""


class ChecksumError(ModbusError):
    """What came back was damaged."""


class ConnectionLost(ModbusError):
    """The connection could not be made, or it ended."""


class WrongReply(ModbusError):
    """A sound frame that does not answer the request.

    `field` is "unit", "function", "address", "count" or "value".
    """

    def __init__(self, field: str) -> None:
        self.field = field

    def __str__(self) -> str:
        return f"the reply has the wrong {self.field}"
