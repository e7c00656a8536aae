"""A program's master on TCP."""

from .all_replies import ALL_CHECKS
from .client import Client
from .tcp import TcpTransport


class TcpClient(TcpTransport, Client):
    """The transport, with a call for each function.

    client = TcpClient("192.0.2.10")
    await client.write_coil(1, 0, True)
    """

    checks = ALL_CHECKS
