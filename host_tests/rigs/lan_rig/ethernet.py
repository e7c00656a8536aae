"""Turns the host's segments and datagrams into Ethernet frames and back. Answers ARP and DHCP."""

import struct
from collections.abc import Callable
from ipaddress import IPv4Address
from typing import Any

from port_models.peers import BOARD_ADDRESS, HOST_ADDRESS, SYN, Host, Segment

_HOST, _BOARD = IPv4Address(HOST_ADDRESS).packed, IPv4Address(BOARD_ADDRESS).packed
_MAC, _EVERYONE = bytes.fromhex("020000000001"), b"\xff" * 6
_IP, _ARP = b"\x08\x00", b"\x08\x06"
_TCP, _UDP = 6, 17
_DHCP_SERVER, _DHCP_CLIENT = 67, 68
_DISCOVER, _OFFER, _ACKNOWLEDGE = 1, 2, 5
_TCP_HEAD = struct.Struct(">HHIIBBH")


def _checksum(data: bytes) -> bytes:
    total = sum(struct.unpack(f">{(len(data) + 1) // 2}H", data + b"\0" * (len(data) % 2)))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return (total ^ 0xFFFF).to_bytes(2, "big")


class Ethernet:
    """`deliver` gives the board a frame, and `take` gets those that it sends."""

    def __init__(self, clock: Any, deliver: Callable[[bytes], None]) -> None:
        self.host = Host(clock, self)
        self._deliver = deliver
        self._board_mac = _EVERYONE
        self._outgoing: list[bytes] = []
        self._cable = clock.create_alarm(self._flush)

    def send_segment(self, segment: Segment) -> None:
        options = struct.pack(">BBH", 2, 4, 1460) if segment.flags & SYN else b""
        head = _TCP_HEAD.pack(
            segment.port,
            segment.board_port,
            segment.sequence,
            segment.ack,
            (20 + len(options)) << 2,
            segment.flags,
            segment.window,
        )
        rest = b"\0\0" + options + segment.data
        pseudo_head = _HOST + _BOARD + struct.pack(">HH", _TCP, len(head) + 2 + len(rest))
        self._send_ip(_TCP, head + _checksum(pseudo_head + head + rest) + rest)

    def send_datagram(self, port: int, board_port: int, data: bytes, to: bytes = _BOARD) -> None:
        self._send_ip(_UDP, struct.pack(">HHHH", port, board_port, len(data) + 8, 0) + data, to)

    def take(self, frame: bytes) -> None:
        self._board_mac, kind, body = frame[6:12], frame[12:14], frame[14:]
        if kind == _ARP and body[7] == 1 and body[24:28] == _HOST:
            self._send(_ARP, body[:7] + b"\2" + _MAC + _HOST + body[8:18])
        elif kind == _IP:
            packet = body[(body[0] & 15) * 4 : int.from_bytes(body[2:4], "big")]
            board_port, port = struct.unpack_from(">HH", packet)
            if body[9] == _TCP and body[16:20] == _HOST:
                sequence, ack, size, flags, window = _TCP_HEAD.unpack_from(packet)[2:]
                self.host.take_segment(
                    Segment(port, board_port, flags, sequence, ack, window, packet[size >> 2 :])
                )
            elif body[9] == _UDP and port == _DHCP_SERVER:
                self._lease(packet[8:])
            elif body[9] == _UDP:
                self.host.take_datagram(port, board_port, packet[8:])

    def _send_ip(self, protocol: int, data: bytes, to: bytes = _BOARD) -> None:
        head = struct.pack(">BBHIBB", 0x45, 0, len(data) + 20, 0, 64, protocol)
        self._send(_IP, head + _checksum(head + _HOST + to) + _HOST + to + data)

    def _send(self, kind: bytes, data: bytes) -> None:
        if not self._outgoing:
            self._cable.schedule(self.host.delay_us * 1e3)
        self._outgoing.append((self._board_mac + _MAC + kind + data).ljust(60, b"\0"))

    def _flush(self) -> None:
        frames, self._outgoing = self._outgoing, []
        for frame in frames:
            self._deliver(frame)

    def _lease(self, request: bytes) -> None:
        if not self.host.dhcp:
            return
        answer = _OFFER if request[242] == _DISCOVER else _ACKNOWLEDGE
        options = bytes([53, 1, answer, 1, 4, 255, 255, 255, 0, 51, 4, 0, 1, 0, 0])
        options += b"".join(bytes([code, 4]) + _HOST for code in (3, 6, 54)) + b"\xff"
        reply = b"\2" + request[1:16] + _BOARD + _HOST + request[24:240] + options
        self.send_datagram(_DHCP_SERVER, _DHCP_CLIENT, reply, to=b"\xff" * 4)
