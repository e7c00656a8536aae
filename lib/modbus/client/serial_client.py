"""A program's master on a serial line."""

from .all_replies import ALL_CHECKS
from .client import Client
from .serial import SerialTransport


class SerialClient(SerialTransport, Client):
    """The transport, with a call for each function.

    client = SerialClient(line)
    values = await client.read_holding_registers(5, 0, 10)
    """

    checks = ALL_CHECKS
