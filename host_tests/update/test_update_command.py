"""`modboard deploy --host`, against the simulator. host_tests/chip changes the firmware itself."""

import json
import re
import shutil
import socket
import sys
import threading

import pytest

from harness import ROOT, free_port, wait_until
from modboard_tools.addresses import Address
from modboard_tools.configuration import checked
from modboard_tools.deploy import over_network
from modboard_tools.deploy.payload import Payload
from modboard_tools.deploy.remote import Remote
from modboard_tools.errors import BadConfiguration, Failure
from modboard_tools.folder import write_folder
from modboard_tools.progress import Progress

sys.path.append(str(ROOT / "host_tests" / "web"))
from web_client import Web

KEY = "correct horse battery"
OLD = {
    "board": "w5500_evb_pico",
    "servers": [{"transport": "tcp"}],
    "holding_registers": [{"address": 0, "name": "setpoint", "persist": True}],
    "storage": {"delay_ms": 100},
    "web": {"password": "the page's"},
    "update": {"key": KEY},
}
NEW = OLD | {"holding_registers": [*OLD["holding_registers"], {"address": 1, "value": 9}]}


def files(sim):
    found = sim.flash.rglob("*")
    return {str(path.relative_to(sim.flash)): path.read_bytes() for path in found if path.is_file()}


def with_a_saved_value(sim):
    assert sim.tcp().ask("06 0000 0007") == "06 00 00 00 07"
    wait_until(lambda: files(sim).get("values.1"))
    return sim


class Tap:
    """Passes connections on to a port, and keeps all that crosses."""

    def __init__(self, port):
        self.heard = bytearray()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        while True:
            try:
                near = self.listener.accept()[0]
            except OSError:
                return
            try:
                far = socket.create_connection(("127.0.0.1", port))
            except OSError:
                near.close()
                continue
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self._pass, args=ends, daemon=True).start()

    def _pass(self, source, target):
        with target:
            try:
                while data := source.recv(4096):
                    self.heard += data
                    target.sendall(data)
                target.shutdown(socket.SHUT_RDWR)
            except OSError:
                pass


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_a_configuration_and_an_app_arrive_and_no_secret_shows(start_sim, deploy, runtime):
    sim = with_a_saved_value(start_sim(OLD, "--runtime", runtime))
    tap = Tap(sim.port(8502))
    with tap.listener:
        result = deploy(NEW, tap.port, app="print('the new app')\n")
    assert result["ok"] and {"config.json", "app.py"} <= set(result["copied"]), result
    assert "Sending" in result["progress"]
    assert len(tap.heard) > 1000
    assert not [text for text in (KEY, "the page's", "the new app") if text.encode() in tap.heard]
    assert sim.tcp().ask("03 0000 0002") == "03 04 00 07 00 09" and "the new app" in sim.console
    held = files(sim)
    assert json.loads(held["config.good"]) == NEW and not (sim.flash / "mbupdate").exists()
    assert held["main.py"] == (ROOT / "firmware" / "main.py").read_bytes()

    again = deploy(NEW, sim.port(8502))
    assert again["copied"] == [] and "app.py was kept" in " ".join(again["notes"])
    assert files(sim) == held and KEY not in sim.console


def test_source_gives_way_to_loose_compiled_files(tmp_path, start_sim, deploy):
    board = json.loads((ROOT / "boards/w5500_evb_pico.json").read_text()) | {"flash_kb": 8000}
    (tmp_path / "pc/boards").mkdir(parents=True)
    (tmp_path / "pc/boards/w5500_evb_pico.json").write_text(json.dumps(board))
    shutil.copytree(ROOT / "lib/modbus/core", tmp_path / "flash/lib/modbus/core")
    sim = start_sim(OLD)
    result = deploy(NEW, sim.port(8502))
    assert "lib/modbus/core/tasks.py" in result["removed"], result
    held = {path for path in files(sim) if path.startswith("lib/")}
    assert "lib/modbus/core/tasks.mpy" in held and held == set(result["copied"]) - {"config.json"}


def test_the_bar_fills_as_the_bytes_go(start_sim, deploy):
    terminal = {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "120"}
    shown = deploy(NEW, start_sim(OLD).port(8502), environment=terminal)["progress"]
    shares = [int(share) for share in re.findall(r"Sending[^%]*?(\d+)%", shown)]
    assert shares == sorted(shares) and shares[0] < shares[-1] <= 100


SPOIL = "import os\nfor name in ('values.0', 'values.1'):\n    open(name, 'wb').close()\n"


@pytest.mark.parametrize(
    ("app", "cause"),
    [(SPOIL + "import missing", "app.py failed"), (SPOIL + "while True: pass", "hung")],
    ids=["fails", "hangs"],
)
def test_a_version_that_fails_is_taken_back_with_its_saved_values(start_sim, deploy, app, cause):
    sim = with_a_saved_value(start_sim(OLD))
    before = files(sim)
    result = deploy(NEW, sim.port(8502), app=app)
    assert result["code"] == 1 and "old version again" in result["error"], result
    assert cause in result["error"] and "taken back" in sim.console
    assert {path: data for path, data in files(sim).items() if data} == before
    master = sim.tcp()
    assert master.ask("03 0000 0001") == "03 02 00 07" and master.ask("03 0001 0001") == "83 02"


def test_the_key_and_the_port_can_change_and_the_board_be_locked(start_sim, deploy):
    sim = start_sim(OLD)
    new = NEW | {"update": {"key": "another long key, this", "port": free_port()}, "locked": True}
    assert "another update key" in deploy(new, sim.port(8502))["error"]
    result = deploy(new, sim.port(8502), environment={"MODBOARD_UPDATE_KEY": KEY})
    assert result["ok"], result
    assert "locked" in deploy(new | {"unit": 2}, new["update"]["port"])["error"]


def test_refusals_change_nothing(start_sim, deploy):
    sim = start_sim(OLD)
    before, port = files(sim), sim.port(8502)
    assert "runs as w5500_evb_pico" in deploy(NEW | {"board": "pico_w"}, port)["error"]
    assert '"update"' in deploy({"board": "w5500_evb_pico"}, port)["error"]
    assert deploy(NEW, port, "--port", "loop://")["code"] == deploy(NEW, 70000)["code"] == 2
    assert deploy(NEW, free_port())["code"] == 3
    assert deploy(NEW, sim.port(502), "--timeout-ms", "1000")["code"] == 3
    assert files(sim) == before
    (sim.flash / "main.py").write_text("import mine\nimport modboard\nmodboard.run()\n")
    assert "main.py is not modboard's" in deploy(NEW, port)["error"]


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"free_blocks": 5}, "has 20 kB free"),
        ({"frozen": {"modboard": "modboard-frozen 000000000000 1 0"}}, "other modboard code"),
        ({"frozen": {"modbus": ""}}, "other modboard code"),
    ],
)
def test_little_flash_or_other_frozen_code_is_refused(
    start_sim, tmp_path, monkeypatch, facts, words
):
    sim, asked, ask = start_sim(OLD), [], Remote.ask

    def ask_another_board(remote, action, **arguments):
        asked.append(action)
        reply = ask(remote, action, **arguments)
        return reply | {"block_size": 4096} | facts if action == "describe" else reply

    monkeypatch.setattr(Remote, "ask", ask_another_board)
    path = tmp_path / "new.json"
    path.write_text(json.dumps(NEW))
    plan, target = checked(path), over_network.Target(Address("127.0.0.1", sim.port(8502)), KEY, 10)
    with pytest.raises(Failure, match=words):
        payload = Payload(plan, path, None)
        over_network.update(target, plan, payload, Progress(), force=False, any_image=False)
    assert asked == ["describe", "list"]


def test_the_page_masks_the_key_and_waits_for_an_update_on_trial(start_sim, deploy):
    sim = start_sim(OLD)
    web = Web(sim.port(80), "the page's")
    shown = web.get("/api/config")[1].decode()
    assert json.loads(shown)["update"] == {"key": "(unchanged)"}
    assert KEY not in json.dumps(web.get("/api/status")[1])
    for section in ([{"key": "(unchanged)"}], {"port": {"key": "(unchanged)"}}):
        status, reply = web.post("/api/config/check", json.dumps(OLD | {"update": section}))[:2]
        assert status in (400, 422) and KEY[:8] not in str(reply)
    deploying = threading.Thread(target=deploy, args=(NEW, sim.port(8502)))
    deploying.start()
    sim.await_ready()
    assert web.post("/api/config", shown)[0] == 409
    deploying.join()
    assert web.post("/api/config", shown)[0] == 200
    assert json.loads(files(sim)["config.json"]) == OLD
    sim.await_ready()
    with socket.create_connection(("127.0.0.1", sim.port(8502))):
        pass
    remote = Remote(Address("127.0.0.1", sim.port(8502)), KEY, 10)
    with pytest.raises(Failure, match="on trial"):
        remote.ask("begin")
    remote.close()


@pytest.mark.parametrize("has_key", [True, False])
def test_the_page_cannot_set_a_key_which_would_let_it_run_code(start_sim, has_key):
    sim = start_sim({key: OLD[key] for key in OLD if has_key or key != "update"})
    web, before = Web(sim.port(80), "the page's"), files(sim)
    text = json.dumps(OLD | {"update": {"comment": {"key": KEY}, "key": "one of the page's own"}})
    for each in (text, text.replace('"update"', '"\\u0075pdate"').replace('"key"', '"\\u006bey"')):
        status, reply = web.post("/api/config?check=later", each)
        assert status == 403 and "update.key" in reply["error"] and files(sim) == before
    assert web.post("/api/config", json.dumps(NEW))[0] == (200 if has_key else 403)


def test_without_the_key_nothing_listens_or_loads(start_sim):
    app = "import sys\nprint('loaded:', [name for name in sys.modules if 'update' in name])"
    sim = start_sim({key: OLD[key] for key in OLD if key != "update"}, app=app)
    assert "8502" not in sim.ready["ports"] and "loaded: []" in sim.console


def test_the_checks(tmp_path):
    def check(update, **keys):
        (tmp_path / "config.json").write_text(json.dumps(OLD | {"update": update} | keys))
        try:
            return " ".join(checked(tmp_path / "config.json").warnings)
        except BadConfiguration as error:
            return " ".join(error.problems)

    assert "update" not in check({"key": KEY})
    assert "update.key" in check({}) and "update.key: is empty" in check({"key": ""})
    for key in ("hunter2", "hunter2" * 10, ["hunter2"], "hunter2\n"):
        assert "update.key" in (said := check({"key": key})) and "hunter2" not in said
    assert check("hunter2") == "update: must be an object"
    assert "hunter2" not in check({"key": KEY}, web="hunter2", network="hunter2")
    assert "used twice" in check({"key": KEY, "port": 80})
    assert "update.allow[0]" in check({"key": KEY, "allow": ["everyone"]})
    assert "update: needs a network" in check({"key": KEY}, board="pico")


def test_a_build_ends_an_update_that_was_on_trial(tmp_path):
    main = (ROOT / "firmware" / "main.py").read_bytes()
    (tmp_path / "main.py").write_bytes(main.replace(b"modboard", b"mbupdate"))
    (tmp_path / "mbupdate").mkdir()
    (tmp_path / "mbupdate" / "state").write_bytes(b"\3")
    write_folder({"main.py": main}, tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [main]
