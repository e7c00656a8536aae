"""From what the user typed as the device to a client of the library."""

import asyncio
import contextlib
from collections.abc import Coroutine, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit

import modbus
from modbus.client.client import Client

from ..errors import BadUsage, Failure, NoAnswer, Refused
from .serial_line import LineSettings, SerialLine

_Result = TypeVar("_Result")
_IP_TRANSPORTS = ("tcp", "udp", "rtu-over-tcp")
_EXCEPTION_REMEDIES = {
    1: "the device does not offer that, or not to this master",
    2: "check the table, the zero-based address and the count, and that a write is allowed there",
    3: "check the value against the device's limits, and the count",
    6: "try again later",
    10: "check the --unit",
    11: "check the --unit, and the line behind the gateway",
}


@dataclass(frozen=True)
class Endpoint:
    device: str
    transport: str
    line: LineSettings
    host: str = ""
    port: int = 0

    @property
    def is_serial(self) -> bool:
        return self.transport not in _IP_TRANSPORTS


def parse_endpoint(device: str, ascii: bool, line: LineSettings) -> Endpoint:
    scheme = device.partition("://")[0].lower()
    if "://" not in device and device[:1] not in "/\\." and ({".", ":"} & set(device)):
        raise BadUsage(f"{device} is not a serial port; for a network device, write tcp://{device}")
    if "://" not in device or scheme not in _IP_TRANSPORTS:
        return Endpoint(device, "ascii" if ascii else "rtu", line)
    if ascii:
        raise BadUsage("--ascii is for serial ports; over a network, use socket://HOST:PORT")
    try:
        parts = urlsplit(device)
        host, port = parts.hostname, 502 if parts.port is None else parts.port
        if not host or not port or parts.path.strip("/") or parts.query or parts.username:
            raise ValueError
        host.encode("idna")
    except ValueError:
        raise BadUsage(f"{device} is not {scheme}://HOST:PORT, with a port of 1 to 65535") from None
    return Endpoint(device, scheme, line, host, port)


@contextlib.contextmanager
def connect(
    endpoint: Endpoint, timeout_ms: int, retries: int = 0, quiet_ms: int = 200
) -> Iterator[Client]:
    """Call it within `run`."""
    options = {"timeout_ms": timeout_ms, "retries": retries}
    with contextlib.ExitStack() as stack:
        if endpoint.is_serial:
            line = SerialLine(endpoint.device, endpoint.line)
            stack.callback(line.close)
            ascii = endpoint.transport == "ascii"
            client = modbus.SerialClient(line, ascii=ascii, quiet_ms=quiet_ms, **options)
        elif endpoint.transport == "udp":
            client = modbus.UdpClient(endpoint.host, endpoint.port, **options)
        else:
            rtu = endpoint.transport == "rtu-over-tcp"
            client = modbus.TcpClient(endpoint.host, endpoint.port, rtu=rtu, **options)
        stack.callback(client.close)
        yield client


def run(work: Coroutine[Any, Any, _Result], endpoint: Endpoint) -> _Result:
    if hasattr(asyncio, "ProactorEventLoop"):  # Windows' default, which cannot watch our sockets
        asyncio.set_event_loop_policy(vars(asyncio)["WindowsSelectorEventLoopPolicy"]())
    try:
        return asyncio.run(work)
    except modbus.ModbusError as error:
        raise _explain(error, endpoint) from None
    except ValueError as error:  # the library refusing an argument, with nothing sent
        raise BadUsage(str(error)) from None


def _explain(error: Any, endpoint: Endpoint) -> Failure:
    if isinstance(error, modbus.ModbusException):
        remedy = _EXCEPTION_REMEDIES.get(error.code, "see the device's manual")
        return Refused(f"the device answered {error}; {remedy}")
    if isinstance(error, modbus.ConnectionLost):
        return NoAnswer(f"{error}; check the host and the port")
    if endpoint.is_serial:
        return NoAnswer(
            f"{error} at {endpoint.line}; check the wiring, --unit, --baud and --parity,"
            " or try `modboard scan`"
        )
    return NoAnswer(f"{error}; check the --unit and the transport, or raise --timeout-ms")
