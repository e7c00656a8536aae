"""Modbus server, client, poll tables and gateway for MicroPython and CPython.

Only the names below are public. Each loads its module on first use, so that a board pays in RAM
for nothing but the roles it plays.
"""

__version__ = "0.1.0"

if False:  # for the type checker
    from typing import Any

_MODULES = {
    "AccessList": "server.access",
    "BlockingClient": "client.blocking",
    "ChecksumError": "client.errors",
    "ConnectionLost": "client.errors",
    "DataModel": "model.model",
    "Gateway": "master.gateway",
    "ModbusError": "core.errors",
    "ModbusException": "core.errors",
    "PollTable": "master.poll",
    "ReplyTimeout": "client.errors",
    "SerialClient": "client.serial_client",
    "SerialServer": "server.serial",
    "TcpClient": "client.tcp_client",
    "TcpServer": "server.tcp",
    "UdpClient": "client.udp_client",
    "UdpServer": "server.udp",
    "WrongReply": "client.errors",
    "fill_gaps": "server.gaps",
}


def __getattr__(name: str) -> "Any":
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(__import__("modbus." + _MODULES[name], None, None, (name,)), name)
