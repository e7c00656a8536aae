"""What the API says of lost values, the fail-safe and refusals."""

import json

import pytest
from web_client import PASSWORD, Web
from web_plant import APP, DESCRIPTION, plant

from harness import Sim, free_port, wait_until
from modboard_tools.configuration import checked


@pytest.fixture(scope="module", params=["auto", "cpython"])
def web(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    with Sim(plant(free_port()), folder, "--runtime", request.param, app=APP) as sim:
        yield Web(sim.port(80), PASSWORD)


def rows(web):
    return {row.get("name"): row for row in web.get("/api/values")[1]["values"]}


def status(web):
    return web.get("/api/status")[1]


def test_lost_values_and_devices_are_said_to_be_so_until_they_return(web):
    wait_until(lambda: not status(web)["lost_values"]["count"])
    assert not any("lost" in row for row in rows(web).values())
    web.write(name="silence", value=1)
    wait_until(lambda: status(web)["lost_devices"] == ["meter"])
    wait_until(lambda: rows(web)["heater"].get("lost"))
    names = ["heater", "two_way", "volts", "phases"]
    assert status(web)["lost_values"] == {"count": 4, "names": names}
    assert [name for name, row in rows(web).items() if row.get("lost")] == names
    assert web.values()["volts"] == 230
    assert web.get("/api/range?table=input_registers&address=1")[1]["lost"] == [True, True]
    health = web.get("/api/range?table=discrete_inputs&address=0")[1]
    assert dict(zip(health["labels"], health["values"], strict=True)) == {
        "meter polled": True,
        "meter answering": False,
        "meter lost": True,
    }
    web.write(name="silence", value=0)
    wait_until(lambda: not status(web)["lost_values"]["count"])
    assert status(web)["lost_devices"] == []
    wait_until(lambda: status(web)["failing_devices"] == [])


def test_rows_say_what_they_mean_and_computed_ones_are_not_writable(web):
    named = rows(web)
    setpoint = named["setpoint"]
    assert (setpoint["unit_of_measurement"], setpoint["description"]) == ("°C", DESCRIPTION)
    assert (named["double"]["formula"], named[None]["status"]) == ("mode * 2", True)
    writable = [named[name]["writable"] for name in ("heater", "double", "two_way", "up")]
    assert writable == [False, False, True, True]


@pytest.mark.parametrize(
    "name, value, code, reason",
    [
        ("setpoint", 30.1, 3, "setpoint is outside its limits: min 5, max 30"),
        ("alias", 1, 3, "setpoint is outside its limits: min 5, max 30"),
        ("mode", 1, 3, "mode is outside its limits: allowed [0, 2]"),
        ("double", 1, 2, "double follows its formula mode * 2"),
        ("heater", True, 2, "heater follows its formula volts > setpoint"),
        ("both", [1, 1], 3, "both breaks the interlock of up, down"),
    ],
)
def test_a_refusal_names_what_refused(web, name, value, code, reason):
    answer, reply = web.write(name=name, value=value)
    assert (answer, reply["exception"], reply["reason"]) == (409, code, reason)
    assert reply["error"].startswith(f"exception {code}: ") and reply["error"].endswith(reason)


def test_a_write_that_has_to_wait_says_so(web):
    web.write(name="up", value=True)
    assert web.write(name="down", value=True) == (200, {"written": True, "waiting": True})
    assert web.write(name="down", value=False) == (200, {"written": True})


def test_bus_health_lists_the_requests_and_writes_of_sources(web):
    code, health = web.get("/api/health")
    assert code == 200 and {each["function"] for each in health["commands"]} == {3, 16}


def test_a_device_that_answers_but_refuses_is_reported(start_sim):
    config = plant(free_port())
    config["input_registers"][0]["source"]["address"] = 500
    web = Web(start_sim(config).port(80))
    wait_until(lambda: status(web)["failing_devices"] == ["meter"])
    assert status(web)["lost_devices"] == [] and rows(web)["volts"]["lost"]


def test_descriptions_take_no_more_ram_than_their_limit(start_sim, tmp_path):
    entries = [{"address": n, "description": f"{n:é<100}"} for n in range(30)]
    config = {"board": "pico_w", "web": {}, "coils": [], "discrete_inputs": entries}
    config["holding_registers"] = [{"address": 0, "name": "one", "formula": "1 + 0"}]
    values = Web(start_sim(config).port(80)).get("/api/values")[1]["values"]
    shown = [row["description"] for row in values[:30]]
    assert shown == [each["description"] for each in entries[:20]] + [""] * 10
    assert (values[30]["formula"], values[30]["writable"]) == ("", False)
    assert any("first 4096 bytes" in note for note in checked(tmp_path / "config.json").notes)
    (tmp_path / "config.json").write_text(json.dumps(config | {"discrete_inputs": entries[:20]}))
    assert not any("4096" in note for note in checked(tmp_path / "config.json").notes)
