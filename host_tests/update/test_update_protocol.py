"""The board's end of an update, against a peer that is written here with the standard library."""

import contextlib
import hashlib
import hmac
import json
import socket
import time

import pytest

from harness import Sim, wait_until

KEY = "correct horse battery"
CONFIG = {"board": "w5500_evb_pico", "servers": [{"transport": "tcp"}], "update": {"key": KEY}}
NEW_APP = b"print('the new app')\n"


def mac(key, message):
    return hmac.digest(key, message, "sha256")


def expand(key, purpose, size):
    block = output = b""
    while len(output) < size:
        block = mac(key, block + purpose + bytes([len(output) // 32 + 1]))
        output += block
    return output[:size]


class Peer:
    def __init__(self, sim, key=KEY, source="127.0.0.1"):
        self.socket = socket.create_connection(("127.0.0.1", sim.port(8502)), 10, (source, 0))
        self.sent = b""
        self.verdict = self.wait = None
        greeting = self.read(35)
        if not greeting:
            return
        assert greeting[:18] == b"modboard update 1\n"
        self.challenge, self.wait = greeting[18:34], greeting[34]
        if key is None or self.wait:
            return
        self._secret = mac(self.challenge + bytes(range(16)), key.encode())
        self._counts = {b"to the board": 0, b"to the PC": 0}
        self.write(bytes(range(16)) + expand(self._secret, b"proof", 32))
        self.verdict = self.read(1)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.socket.close()

    def read(self, size):
        data = b""
        with contextlib.suppress(ConnectionResetError):
            while len(data) < size and (more := self.socket.recv(size - len(data))):
                data += more
        return data

    def write(self, data):
        self.sent += data
        self.socket.sendall(data)

    def seal(self, data):
        masked, tag = self._next(b"to the board", data)
        return len(data).to_bytes(2, "big") + masked + tag(masked)

    def reply(self):
        """None if the board has closed the connection."""
        if not (head := self.read(2)):
            return None
        data = self.read(int.from_bytes(head, "big"))
        plain, tag = self._next(b"to the PC", data)
        assert self.read(32) == tag(data)
        return json.loads(plain)

    def ask(self, action, **arguments):
        self.write(self.seal(json.dumps({"do": action, **arguments}).encode()))
        return self.reply()

    def offer(self, path, data):
        return self.ask("put", path=path, size=len(data), digest=hashlib.sha256(data).hexdigest())

    def _next(self, direction, data):
        self._counts[direction] += 1
        number = self._counts[direction].to_bytes(4, "big")
        keys = expand(self._secret, direction, 64)
        mask = expand(keys[:32], number, len(data))
        masked = bytes(one ^ other for one, other in zip(data, mask, strict=True))
        return masked, lambda sealed: mac(keys[32:], number + sealed)


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    with Sim(CONFIG, tmp_path_factory.mktemp("board")) as running:
        yield running


def files(sim):
    return {path: path.is_file() and path.read_bytes() for path in sim.flash.rglob("*")}


@contextlib.contextmanager
def unchanged(sim):
    before = files(sim)
    yield
    with Peer(sim) as peer:  # by now the board has tidied up
        assert not peer.ask("describe")["busy"]
    assert files(sim) == before and "Traceback" not in sim.console


def test_a_connection_that_drops_at_any_step_changes_nothing(sim):
    steps = [
        lambda peer: peer.ask("begin"),
        lambda peer: peer.ask("drop", path="config.json"),
        lambda peer: peer.offer("app.py", NEW_APP),
        lambda peer: peer.write(peer.seal(NEW_APP[:5])) or peer.reply(),
        lambda peer: peer.write(peer.seal(NEW_APP[5:])) or peer.reply(),
        lambda peer: peer.write(peer.seal(b'{"do": "switch"}')[:-1]) or {},
    ]
    for count in range(len(steps) + 1):
        with unchanged(sim), Peer(sim) as peer:
            assert [step(peer) for step in steps[:count]] == [{}] * count


@pytest.mark.parametrize("place", [0, 2, 10, -1])
def test_a_record_that_was_changed_ends_the_update(sim, place):
    with unchanged(sim), Peer(sim) as peer:
        assert peer.ask("begin") == peer.offer("app.py", NEW_APP) == {}
        record = bytearray(peer.seal(NEW_APP))
        record[place] ^= 0x10
        peer.write(record)
        assert peer.reply() is None


def test_a_record_counts_only_once(sim):
    with unchanged(sim), Peer(sim) as peer:
        record = peer.seal(b'{"do": "describe"}')
        peer.write(record)
        assert peer.reply()["board"] == "w5500_evb_pico"
        peer.write(record)
        assert peer.reply() is None


def test_a_file_must_match_its_digest(sim):
    with unchanged(sim), Peer(sim) as peer:
        assert peer.ask("begin") == peer.offer("app.py", NEW_APP) == {}
        peer.write(peer.seal(NEW_APP.upper()))
        assert "did not read back" in peer.reply()["error"]


@pytest.mark.parametrize(
    "path",
    ["main.py", "boot.py", "values.0", "lib/modboard/../../main.py", "lib/modboard/", "lib/x.py"]
    + ["lib/modboard/a b", "lib/modboard/a\nmain.py", "lib/modboard/" + "x" * 100]
    # Each could be a file and a folder in one update, which could then not be taken back.
    + ["lib/modboard/features", "lib/modboard/a.mpy/b.mpy", "lib/modboard/a."],
)
def test_only_the_firmware_the_configuration_and_the_app_can_change(sim, path):
    with unchanged(sim), Peer(sim) as peer:
        assert peer.ask("begin") == {}
        assert "cannot change" in peer.offer(path, b"x")["error"]


def test_a_file_larger_than_the_flash_is_refused_before_it_fills_it(sim):
    with unchanged(sim), Peer(sim) as peer:
        assert peer.ask("begin") == {}
        assert "no room" in peer.ask("put", path="app.py", size=1 << 60, digest="")["error"]


def test_a_request_out_of_turn_is_refused(sim):
    with unchanged(sim), Peer(sim) as peer:
        assert "out of turn" in peer.ask("switch")["error"]


def test_a_recorded_update_cannot_be_played_again(start_sim):
    sim = start_sim(CONFIG)
    with Peer(sim) as first:
        assert first.ask("begin") == first.offer("app.py", NEW_APP) == {}
        first.write(first.seal(NEW_APP))
        assert first.reply() == first.ask("switch") == {}
    assert KEY.encode() not in first.sent and NEW_APP not in first.sent
    sim.await_ready()
    wait_until(lambda: not (sim.flash / "mbupdate").exists(), 20)
    assert (sim.flash / "app.py").read_bytes() == NEW_APP
    (sim.flash / "app.py").unlink()
    with Peer(sim, key=None) as second:
        assert second.challenge != first.challenge
        second.write(first.sent[:48])
        assert second.read(2) == b"-"
    assert not (sim.flash / "app.py").exists()


def test_guesses_are_slowed_but_lock_no_known_pc_out(start_sim):
    sim = start_sim(CONFIG)
    with Peer(sim) as known:
        assert known.verdict == b"+"
    for wait in (1, 2):
        with Peer(sim, "a guess", "127.0.0.2") as guesser:
            assert guesser.verdict == b"-"
        with Peer(sim, KEY, "127.0.0.3") as other:  # not even the right key is looked at
            assert other.wait == wait and other.read(1) == b""
        with Peer(sim) as known:
            assert known.verdict == b"+"
        time.sleep(1.05 * (wait == 1))


def test_a_silent_connection_gives_way(sim):
    with Peer(sim, key=None) as silent, Peer(sim) as second:
        assert silent.read(1) == b"" and second.verdict == b"+"


@pytest.mark.parametrize(
    ("server", "update", "admitted"),
    [
        ({"allow": ["127.0.0.2"]}, {}, [2]),
        ({}, {"deny": ["127.0.0.2"]}, [1, 3]),
        ({"allow": ["127.0.0.2"]}, {"allow": ["127.0.0.3"]}, [3]),
    ],
)
def test_access_lists_apply(start_sim, server, update, admitted):
    roles = {"servers": [{"transport": "tcp"} | server], "update": {"key": KEY} | update}
    sim = start_sim(CONFIG | roles)
    for number in (1, 2, 3):
        with Peer(sim, source=f"127.0.0.{number}") as peer:
            assert peer.verdict == (b"+" if number in admitted else None)


def test_files_that_main_needs_stay_when_the_firmware_is_started_past_it(tmp_path, start_sim):
    """As from the REPL, in a trial."""
    (tmp_path / "flash" / "mbupdate").mkdir(parents=True)
    (tmp_path / "flash" / "main.py").write_text("# by way of\nimport mbupdate\nmbupdate.run()\n")
    sim = start_sim(CONFIG)
    with Peer(sim) as peer:
        assert "main.py" in peer.ask("begin")["error"]
    assert (sim.flash / "mbupdate").is_dir()


def test_a_locked_board_refuses_even_a_pc_that_does_not_ask_first(start_sim):
    sim = start_sim(CONFIG | {"locked": True})
    with unchanged(sim), Peer(sim) as peer:
        assert "locked" in peer.ask("begin")["error"]
