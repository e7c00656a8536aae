"""Editing the configuration from the page, and the trial that follows."""

import json
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from web_client import PASSWORD, Web

from harness import free_port, wait_until
from modboard.features.web.passwords import Replacer
from modboard_tools import resources

TEXT = f"""{{
\t"comment": "Kessel \\"2\\" {{ä", "board" : "pico_w",\r
  "network": {{"ssid": "password", "pass\\u0077ord":
     "wifi-secret"}},
  "unit": 1,
  "web": {{ "password": {json.dumps(PASSWORD)} }}
}}
"""
NEW = TEXT.replace('"unit": 1', '"unit": 7')
SHORT_TRIAL = "import modboard.trial as t\nt._LIMIT_MS, t._STEADY_MS = 1500, 500\n"


def files(sim):
    paths = [*sim.flash.glob("config.*"), *sim.flash.glob("trial.*")]
    return {path.name: path.read_bytes().decode() for path in paths}


def await_verdict(sim):
    wait_until(lambda: not (sim.flash / "trial.flag").exists(), 30)


@pytest.mark.parametrize(("encoding", "runtime"), [("utf-8", "cpython"), ("utf-16", "auto")])
def test_an_edit_keeps_secrets_and_formatting(start_sim, encoding, runtime):
    sim = start_sim(TEXT.encode(encoding), "--runtime", runtime, app=SHORT_TRIAL)
    web = Web(sim.port(80), PASSWORD)
    shown = web.get("/api/config")[1].decode()
    assert shown == TEXT.replace("wifi-secret", "(unchanged)").replace(
        json.dumps(PASSWORD), '"(unchanged)"'
    )
    assert web.post("/api/config", shown.replace('"unit": 1', '"unit": 7'))[1]["saved"]
    sim.await_ready()
    assert web.get("/api/status")[1]["unit"] == 7
    await_verdict(sim)
    assert files(sim) == {"config.json": NEW, "config.good": NEW}


def test_a_bad_edit_changes_nothing(start_sim):
    sim = start_sim(TEXT.encode(), "--heap-kb", "400")
    web = Web(sim.port(80), PASSWORD)
    for text, code, cause in (
        (TEXT.replace('"unit": 1', '"unit": 0'), 422, "unit: must be"),
        (TEXT.replace('"unit": 1,', '"unit": 1'), 422, "line 6"),
        (TEXT.replace('"unit"', '"board"'), 422, "duplicate"),
        (TEXT[:20], 422, "closing quote"),
        (TEXT.replace('"unit": 1', '"app": {"password": "(unchanged)"}'), 400, "no password"),
        (TEXT.encode("utf-16"), 400, "UTF-8"),
        (TEXT + " " * 16384, 413, "16384"),
    ):
        status, reply = web.post("/api/config", text)
        assert status == code and cause in str(reply) and "cret" not in str(reply), reply
    assert web.post("/api/config/check", NEW) == (200, {"saved": False, "notes": []})
    assert files(sim) == {"config.json": TEXT, "config.good": TEXT}
    (sim.flash / "config.good").unlink()
    assert web.post("/api/config", NEW)[0] == 507
    assert files(sim) == {"config.json": TEXT}


def test_with_too_little_ram_the_check_can_wait_for_the_restart(start_sim):
    sim = start_sim(TEXT.encode(), "--heap-kb", "300")
    web = Web(sim.port(80), PASSWORD)
    huge = '{"board": "pico_w", "comment": [' + ",".join(["[]"] * 5000) + "]}"
    code, reply = web.post("/api/config", huge)
    assert (code, reply["check_later"]) == (503, True)
    wrong = TEXT.replace('"unit": 1', '"unit": 0')
    assert web.post("/api/config?check=later", wrong)[0] == 200
    sim.await_ready()
    assert_old_one_is_back(sim, {"config.rejected": wrong})


def assert_old_one_is_back(sim, rejected):
    await_verdict(sim)
    status = Web(sim.port(80)).get("/api/status")[1]
    assert status["unit"] == 1 and "last good" in status["faults"]["config"]
    assert files(sim) == {"config.json": TEXT, "config.good": TEXT, **rejected}


def test_the_old_one_returns_if_a_port_cannot_be_had(start_sim):
    sim = start_sim(TEXT.encode(), app=SHORT_TRIAL)
    with socket.create_server(("127.0.0.1", free_port())) as taken:
        new = NEW.replace('"web": {', f'"web": {{"port": {taken.getsockname()[1]},')
        assert Web(sim.port(80), PASSWORD).post("/api/config", new)[0] == 200
        sim.await_ready()
        sim.await_ready()
    assert_old_one_is_back(sim, {"config.rejected": new})


def test_the_old_one_returns_if_the_network_never_comes(start_sim):
    sim = start_sim(TEXT.encode(), app=SHORT_TRIAL)
    sim.send(network=False)  # the simulator's sockets work without the link
    wait_until(lambda: "the link is down" in sim.console)  # which cuts off a request under way
    wait_until(lambda: "network" in Web(sim.port(80)).get("/api/status")[1]["faults"])
    assert Web(sim.port(80), PASSWORD).post("/api/config", NEW)[0] == 200
    sim.await_ready()
    sim.await_ready()
    assert_old_one_is_back(sim, {"config.rejected": NEW})


@pytest.mark.parametrize(
    ("left", "rejected"),
    [
        ({"trial.flag": ""}, None),  # FAT has deleted config.json, and not yet renamed
        ({"trial.flag": ".", "config.json": TEXT[:50]}, TEXT[:50]),  # the old one half back
        ({"trial.flag": "..", "config.json": NEW}, NEW),  # it keeps resetting
    ],
    ids=["missing", "torn", "third start"],
)
def test_what_a_power_cut_leaves(start_sim, tmp_path, left, rejected):
    (tmp_path / "flash").mkdir()
    for name, text in {"config.good": TEXT, **left}.items():
        (tmp_path / "flash" / name).write_bytes(text.encode())
    sim = start_sim(None)
    assert_old_one_is_back(sim, {"config.rejected": rejected} if rejected else {})


def test_the_only_configuration_is_never_rejected(start_sim, tmp_path):
    (tmp_path / "flash").mkdir()
    (tmp_path / "flash" / "trial.flag").write_text("...")
    sim = start_sim(NEW.encode())
    await_verdict(sim)
    assert files(sim) == {"config.json": NEW, "config.good": NEW}


def test_the_old_one_returns_if_the_board_resets_before_any_task_runs(start_sim):
    app = "import machine\ndef setup(device):\n    if device.status()['unit'] == 7:\n"
    sim = start_sim(TEXT.encode(), app=app + "        machine.reset()\n")
    assert Web(sim.port(80), PASSWORD).post("/api/config", NEW)[0] == 200
    sim.await_ready()
    assert_old_one_is_back(sim, {"config.rejected": NEW})


def test_running_out_of_memory_while_saving_changes_nothing(start_sim):
    app = """
import modboard.trial as trial
copy = trial._copy

def failing(source, target):
    if source == "config.new":
        open(target, "wb").close()
        raise MemoryError
    copy(source, target)

trial._copy = failing
"""
    sim = start_sim(TEXT.encode(), app=app)
    assert Web(sim.port(80), PASSWORD).post("/api/config", NEW)[0] == 503
    assert files(sim) == {"config.json": TEXT, "config.good": TEXT}


def test_a_file_changed_since_the_start_is_not_shown(start_sim):
    sim = start_sim(TEXT.encode())  # a pyboard's drive can be edited while it runs
    (sim.flash / "config.json").write_bytes(TEXT.replace('"ssid"', 'ssid"').encode())
    web = Web(sim.port(80), PASSWORD)
    for code, reply in (web.get("/api/config"), web.post("/api/config/check", NEW)):
        assert "cret" not in str(reply)
        assert code == 409 and "restart" in reply["error"]


def test_a_long_check_does_not_starve_the_watchdog(start_sim):
    text = TEXT.replace('"unit": 1', '"watchdog": {"timeout_ms": 2000}')
    sim = start_sim(text.encode())
    web = Web(sim.port(80), PASSWORD)
    assert web.post("/api/config/check", text)[0] == 200
    coils = [{"address": n, "name": f"valve {n}"} for n in range(150)]
    assert web.post("/api/config/check", {"board": "pico_w", "coils": coils})[0] == 200
    assert sim.console.count("modboard ready") == 1


def test_a_setting_lapses_with_an_edit_from_the_page_as_with_one_by_usb(start_sim):
    keys = json.loads(TEXT) | {"servers": [{"transport": "tcp"}]}
    keys["holding_registers"] = [{"address": 0, "setting": "unit"}]
    sim = start_sim(keys, app=SHORT_TRIAL)
    web = Web(sim.port(80), PASSWORD)
    assert sim.tcp().ask("06 0000 0009") == "06 00 00 00 09"
    wait_until(lambda: web.get("/api/status")[1]["unit"] == 9)
    for unit in (2, 1):
        assert web.post("/api/config", keys | {"unit": unit})[0] == 200
        sim.await_ready()
        await_verdict(sim)
        assert web.get("/api/status")[1]["unit"] == unit


def test_no_sequence_of_edits_gives_a_password_away(start_sim):
    sim = start_sim(TEXT.encode())
    web = Web(sim.port(80), PASSWORD)
    shown = web.get("/api/config")[1]
    for text in (b"\xff\xfe" + shown, b"\xfe\xff" + shown, shown.replace(b"{", b"\xff", 1)):
        code, reply = web.post("/api/config?check=later", text)
        assert code == 400 and "UTF-8" in reply["error"]
    # Whatever else gets past, a file that has yet to start is not shown.
    assert web.post("/api/config?check=later", b"x" + shown)[0] == 200
    code, reply = web.get("/api/config")
    assert code == 409 and "restart" in reply["error"]


_TEXTS = st.text('"\\{}:, aé', max_size=5) | st.just("password")
_DOCUMENTS = st.dictionaries(
    _TEXTS,
    st.recursive(
        _TEXTS | st.none(), lambda of: st.lists(of) | st.dictionaries(_TEXTS, of), max_leaves=6
    ),
    max_size=4,
)


def masked(value, key=None):
    if isinstance(value, dict):
        return {name: masked(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [masked(item) for item in value]
    return "*" if key == "password" and isinstance(value, str) else value


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(_DOCUMENTS, st.integers(1, 9), st.sampled_from([None, 1]))
def test_masking_hides_just_the_passwords_and_can_be_undone(document, step, indent):
    def through(text, replace):
        replacer = Replacer(replace)
        return b"".join(replacer.feed(text[at : at + step]) for at in range(0, len(text), step))

    text, hidden = json.dumps(document, indent=indent, ensure_ascii=False).encode(), {}
    shown = through(text, lambda place, token: hidden.update({place: token}) or b'"*"')
    assert json.loads(shown) == masked(document)
    assert through(shown, lambda place, token: hidden[place]) == text


def test_an_edit_that_needs_what_the_build_lacks_is_refused_by_name(start_sim, tmp_path):
    (tmp_path / "boards").mkdir()
    board = resources.read_board("pico_w") | {"lacks": ["watchdog", "servers.udp"]}
    (tmp_path / "boards/pico_w.json").write_text(json.dumps(board))
    sim = start_sim(TEXT.encode())
    more = '"watchdog": {"timeout_ms": 5000}, "servers": [{"transport": "udp"}]'
    status, reply = Web(sim.port(80), PASSWORD).post("/api/config", TEXT.replace('"unit": 1', more))
    cause = "this board's firmware was built without it; deploy this file"
    assert (status, reply["problems"]) == (422, [f"servers.udp: {cause}", f"watchdog: {cause}"])
    assert files(sim) == {"config.json": TEXT, "config.good": TEXT}
