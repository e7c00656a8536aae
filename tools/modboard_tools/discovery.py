"""Asks a network which boards are on it. `modboard.features.network.discovery` answers."""

import json
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network

from .addresses import BOARD_PORT, Address
from .errors import BadUsage, NoAnswer

QUESTION = b"modboard?"
_EVERYONE = Address("255.255.255.255", BOARD_PORT)
_SIMULATOR = Address("127.0.0.1", BOARD_PORT)  # which hears no broadcast
_ROUNDS = 3  # a datagram can be lost, and Wi-Fi does not repeat a broadcast
_MOST_ADDRESSES = 4096
_LONGEST_ANSWER = 512


@dataclass(frozen=True)
class Board:
    name: str
    address: str
    board: str
    version: str
    unit: int
    faults: list[str]


def addresses_in(texts: Sequence[str]) -> list[Address]:
    """Each text is an address or a name, perhaps with a port, or else a block."""
    found: list[Address] = []
    for text in texts:
        if "/" in text:
            try:
                block = IPv4Network(text, strict=False)
            except ValueError:
                raise BadUsage(f"{text} is not a block like 192.0.2.0/24") from None
            _require_few(len(found) + block.num_addresses)
            found += [Address(str(host), BOARD_PORT) for host in block.hosts()]
        else:
            host, port = Address.parse(text, BOARD_PORT)
            try:
                found.append(Address(socket.gethostbyname(host), port))
            except OSError:
                raise NoAnswer(f"the name {host} is not known on this network") from None
    _require_few(len(found))
    return found


def find_boards(addresses: Sequence[Address], seconds: float) -> list[Board]:
    """With no addresses, it asks by broadcast."""
    boards: dict[Address, Board] = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        if not addresses:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        for _ in range(_ROUNDS):
            _ask(
                sock, [each for each in addresses or (_EVERYONE, _SIMULATOR) if each not in boards]
            )
            deadline = time.monotonic() + seconds / _ROUNDS
            while (left := deadline - time.monotonic()) > 0 and len(boards) < _MOST_ADDRESSES:
                if addresses and all(each in boards for each in addresses):
                    break
                sock.settimeout(left)
                try:
                    data, sender = sock.recvfrom(_LONGEST_ANSWER)
                except OSError:  # the time is up; or on Windows, an address refused
                    continue
                if board := _board_in(data, sender[0]):
                    boards[Address(*sender)] = board
    return sorted(boards.values(), key=lambda board: IPv4Address(board.address))


def _require_few(count: int) -> None:
    if count > _MOST_ADDRESSES:
        raise BadUsage(f"--address may name {_MOST_ADDRESSES} addresses at most, which is a /20")


def _ask(sock: socket.socket, addresses: list[Address]) -> None:
    failures = []
    sock.setblocking(True)
    for address in addresses:
        try:
            sock.sendto(QUESTION, address)
        except OSError as error:
            failures.append(f"cannot ask {address.host}: {error.strerror}")
    if failures and len(failures) == len(addresses):
        raise NoAnswer(f"{failures[0]}; name the boards' block, as in --address 192.0.2.0/24")


def _board_in(data: bytes, host: str) -> Board | None:
    """Anything on the network can answer."""
    try:
        fields = json.loads(data)
    except ValueError:
        return None
    match fields:
        case {
            "name": str(name),
            "board": str(board),
            "version": str(version),
            "unit": int(unit),
            "faults": list(faults),
        }:
            return Board(name, host, board, version, unit, [str(fault) for fault in faults])
    return None
