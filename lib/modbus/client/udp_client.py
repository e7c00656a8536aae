"""A program's master on UDP."""

from .all_replies import ALL_CHECKS
from .client import Client
from .udp import UdpTransport


class UdpClient(UdpTransport, Client):
    """The transport, with a call for each function.

    client = UdpClient("192.0.2.10")
    await client.write_coil(1, 0, True)
    """

    checks = ALL_CHECKS
