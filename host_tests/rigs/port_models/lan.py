"""Gives a bench's board the modelled `socket` module, and a host to talk to."""

import sys

from .clock import clock
from .cpu import MILLISECOND, cpu
from .heap import unlocked
from .interfaces import link
from .lwip import Stack
from .lwip_memory import LwipMemory
from .peers import Host, Segment
from .sockets import AF_INET, IPPROTO_TCP, SOCK_DGRAM, SOCK_STREAM, Esp32Socket, Socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .bench import Bench

_FRAME_NS = 150_000  # what the driver and lwIP take for each frame that arrives
_LOOK_UP_NS = 7000 * MILLISECOND


class _Wire:
    """Carries nothing while `link.up` is false."""

    def __init__(self) -> None:
        self.host = Host(clock, self)
        self._arriving: list[tuple[bytes, Callable[[Stack], None]]] = []
        self._arrival = clock.create_alarm(lambda: cpu.interrupt(self._deliver))

    def stack(self) -> Stack:
        if "lwIP" not in cpu.devices:
            cpu.devices["lwIP"] = Stack(self)
        return cpu.devices["lwIP"]

    def send_segment(self, segment: Segment) -> None:
        self._send(segment.data, lambda stack: stack.take_segment(segment))

    def send_datagram(self, port: int, board_port: int, data: bytes) -> None:
        def take(stack: Stack) -> None:
            for sock in stack.sockets:
                if sock._datagrams and sock._port == board_port:
                    sock._on_datagram(data, port)

        self._send(data, take)

    def transmit(self, segment: Segment) -> None:
        self._transmit(lambda: self.host.take_segment(segment))

    def transmit_datagram(self, port: int, board_port: int, data: bytes) -> None:
        self._transmit(lambda: self.host.take_datagram(port, board_port, data))

    def _transmit(self, take: "Callable[[], None]") -> None:
        if link.up:
            clock.create_alarm(take).schedule(0)

    def _send(self, data: bytes, take: "Callable[[Stack], None]") -> None:
        if not self._arriving or self._arrival not in clock.alarms:
            self._arrival.schedule(round(self.host.delay_us * 1000))
        self._arriving.append((data, take))

    def _deliver(self) -> None:
        with unlocked:
            frames, self._arriving = self._arriving, []
            if link.up and "lwIP" in cpu.devices:
                for data, take in frames:
                    if self.stack().has_buffers_for(data):
                        take(self.stack())
                if cpu.board.port != "esp32":  # which has a task for this, on its other core
                    cpu.stall(len(frames) * _FRAME_NS, True)


class _SocketModule:
    AF_INET, SOCK_STREAM, SOCK_DGRAM, IPPROTO_TCP = AF_INET, SOCK_STREAM, SOCK_DGRAM, IPPROTO_TCP
    SOL_SOCKET, SO_REUSEADDR, SO_BROADCAST = 1, 4, 32

    def __init__(self, port: str) -> None:
        self.socket = Esp32Socket if port == "esp32" else Socket
        self.TCP_NODELAY = 1 if port == "esp32" else 64
        if port != "esp32":
            self.print_pcbs = lambda: None

    def getaddrinfo(self, host: str, port: int, *hints: int) -> "list[Any]":
        """No name server answers, so a name fails after lwIP's four tries."""
        if host.strip("0123456789."):
            cpu.wait(lambda: False, clock.nanos + _LOOK_UP_NS, True)
            raise OSError(-2)
        return [(AF_INET, SOCK_STREAM, 0, "", (host, port))]


def plug_in(bench: "Bench", later_version: bool = False) -> Host:
    """Call it before `bench.run`. A `later_version` has the same faults, but other insides."""
    if Socket._wire:
        return Socket._wire.host
    wire = Socket._wire = _Wire()
    Esp32Socket._revived_by_listen = not later_version
    modules: dict[str, Any] = sys.modules
    modules["socket"] = _SocketModule(bench.port)
    if bench.port != "esp32":
        machine = modules["machine"]
        for size in (1, 2, 4):
            name = f"mem{size * 8}"
            setattr(
                machine,
                name,
                LwipMemory(wire, size, getattr(machine, name, None), not later_version),
            )
    bench._resident.update(modules)
    return wire.host
