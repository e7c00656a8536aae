"""`modboard find`. Nothing here leaves loopback: the broadcast meets a stand-in for the socket."""

import json
import os
import re
import socket
import subprocess
import time

import pytest

from harness import MODBOARD, wait_until
from modboard_tools import discovery
from modboard_tools.addresses import Address
from modboard_tools.configuration import checked
from modboard_tools.errors import BadUsage, NoAnswer

BOARD = {"board": "w5500_evb_pico", "servers": [{"transport": "tcp"}]}
# Each test process has addresses of its own, since the port is always the same.
BLOCK = f"127.{os.getpid() // 250 % 250 + 1}.{os.getpid() % 250}"
HERE = BLOCK + ".1"
ANSWER = {"name": "shed", "board": "pico_w", "version": "1", "unit": 1, "faults": []}


def find(*flags):
    assert "--address" in flags
    return subprocess.run([*MODBOARD, "find", *flags], capture_output=True, text=True)


def answers(questions=(b"modboard?",), source="127.0.0.1", seconds=0.5):
    found = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind((source, 0))
        for question in questions:
            sock.sendto(question, (HERE, 8502))
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            sock.settimeout(left)
            try:
                found.append(sock.recv(1000))
            except TimeoutError:
                break
    return found


def test_boards_are_listed_with_names_that_differ(start_sim, tmp_path):
    secrets = {"web": {"password": "hush"}, "update": {"key": "hush" * 4, "port": 502 + 1}}
    first = start_sim(BOARD | secrets, "--listen", HERE, app="raise OSError('hush')")
    start_sim(BOARD | {"unit": 7}, "--listen", BLOCK + ".2", folder=tmp_path / "second")
    named = BOARD | {"network": {"hostname": "shed"}}
    start_sim(named, "--listen", BLOCK + ".3", folder=tmp_path / "third")
    boards = json.loads(find("--address", BLOCK + ".0/29", "--json").stdout)["boards"]
    assert [(each["address"], each["unit"], each["faults"]) for each in boards] == [
        (HERE, 1, ["app"]),
        (BLOCK + ".2", 7, []),
        (BLOCK + ".3", 1, []),
    ]
    names = [each["name"] for each in boards]
    assert re.fullmatch("modboard-[0-9a-f]{8}", names[0]) and names[2] == "shed"
    assert names[0] != names[1] and f"{names[0]}, network: up at {HERE}" in first.console
    assert re.search(rf"shed +{BLOCK}\.3 +w5500_evb_pico", find("--address", BLOCK + ".3").stdout)
    (answer,) = answers()
    assert b"hush" not in answer


def test_a_port_that_is_taken_is_no_fault(start_sim):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind((HERE, 8502))
        app = "async def main(device):\n    print('faults:', device.status()['faults'])"
        sim = start_sim(BOARD, "--listen", HERE, app=app)
        wait_until(lambda: "faults: {}" in sim.console)
        assert find("--address", HERE, "--timeout-ms", "100").returncode == 3
    assert "error" not in sim.console and "Traceback" not in sim.console


def test_only_the_question_is_answered_and_only_so_often(start_sim):
    start_sim(BOARD, "--listen", HERE)
    assert len(answers([b"", b"modboard", b"modboard?!", bytes(1400), b"modboard?"])) == 1
    assert 1 <= len(answers([b"modboard?"] * 50, seconds=1)) <= 6


@pytest.mark.parametrize(
    ("keys", "admitted"),
    [
        ({"servers": [{"transport": "tcp", "allow": ["127.0.0.2"]}]}, [2]),
        ({"web": {"deny": ["127.0.0.2"]}}, [1]),
        ({"web": {"allow": []}, "network": {"discovery": ["127.0.0.2"]}}, [2]),
        ({"network": {"discovery": False}}, []),
    ],
)
def test_access_lists_apply_and_it_can_be_turned_off(start_sim, keys, admitted):
    start_sim(BOARD | keys, "--listen", HERE)
    assert [n for n in (1, 2) if answers(source=f"127.0.0.{n}")] == admitted


UDP = {"transport": "udp"}
BY_NAME = {"clients": {"meter": {"transport": "tcp", "host": "meter.local"}}}


@pytest.mark.parametrize(
    ("keys", "spare"),
    [
        ({}, None),
        ({"servers": [UDP]}, 1),
        ({"servers": [UDP, UDP | {"port": 503}]}, 0),
        ({"servers": [UDP], "clients": {"meter": UDP | {"host": "192.0.2.9"}}}, 0),
        ({"servers": [UDP]} | BY_NAME, 0),
        ({"servers": [UDP | {"port": 8502}]}, 0),
        ({"board": "olimex_esp32_evb"}, None),
        ({"board": "olimex_esp32_evb", "servers": [{"transport": "tcp", "max_clients": 8}]}, 0),
    ],
)
def test_discovery_gets_only_a_socket_that_is_left_over(tmp_path, keys, spare):
    (tmp_path / "config.json").write_text(json.dumps(BOARD | keys))
    plan = checked(tmp_path / "config.json")
    assert plan.config["network"].get("spare_sockets") == spare
    assert ("will not list" in " ".join(plan.notes)) == (spare == 0)
    assert "at a time" not in " ".join(plan.notes)


class Network:
    """Stands in for the socket, and gives the datagrams that it was made with."""

    def __init__(self, *datagrams, failure=None):
        self.options, self.sent = [], []
        self._datagrams, self._failure = list(datagrams), failure

    def __enter__(self):
        return self

    def __exit__(self, *details):
        pass

    def setsockopt(self, *option):
        self.options.append(option)

    def settimeout(self, seconds):
        self._seconds = seconds

    setblocking = settimeout

    def sendto(self, data, address):
        if self._failure:
            raise self._failure
        self.sent.append((data, address))

    def recvfrom(self, size):
        if not self._datagrams:
            time.sleep(self._seconds)
            raise TimeoutError
        data, host = self._datagrams.pop(0)
        return data, (host, 8502)


def test_the_broadcast_lists_each_board_once_and_no_noise(monkeypatch):
    sound = json.dumps(ANSWER).encode()
    noise = [b"modboard?", b"\xff", b"[]", b"[" * 512, json.dumps(ANSWER | {"name": 7}).encode()]
    network = Network(
        *[(data, "192.0.2.5") for data in noise],
        *[(sound, host) for host in ("192.0.2.10", "192.0.2.9", "192.0.2.10")],
    )
    monkeypatch.setattr(socket, "socket", lambda *kind: network)
    boards = discovery.find_boards([], 0.3)
    assert [board.address for board in boards] == ["192.0.2.9", "192.0.2.10"]
    assert network.options == [(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)]
    assert (
        network.sent
        == [(b"modboard?", (host, 8502)) for host in ("255.255.255.255", "127.0.0.1")] * 3
    )


def test_a_pc_without_a_network_says_so(monkeypatch):
    network = Network(failure=OSError(101, "Network is unreachable"))
    monkeypatch.setattr(socket, "socket", lambda *kind: network)
    with pytest.raises(NoAnswer, match="unreachable.*--address"):
        discovery.find_boards([], 0.1)


def test_addresses_and_their_limits():
    assert discovery.addresses_in(["127.0.0.1:9", "127.0.0.5/30"]) == [
        Address("127.0.0.1", 9),
        Address("127.0.0.5", 8502),
        Address("127.0.0.6", 8502),
    ]
    for text in ("127.0.0.0/8", "127.0.0.1/33", "127.0.0.1:0", "a b", "", "http://shed"):
        with pytest.raises(BadUsage):
            discovery.addresses_in([text])
