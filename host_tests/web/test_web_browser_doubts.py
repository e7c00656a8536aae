"""The page must not reassure falsely."""

import json
import re

import pytest
from web_browser import expect, log_in
from web_client import PASSWORD, Web
from web_plant import APP, DESCRIPTION, plant

from harness import ROOT, Sim, free_port
from modboard.status import FAULTS, RESET_CAUSES

STALE = re.compile("stale")


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    text = json.dumps(plant(free_port()), indent=1).encode()
    with Sim(text, tmp_path_factory.mktemp("plant"), app=APP) as sim:
        sim.url, sim.web = f"http://127.0.0.1:{sim.port(80)}/", Web(sim.port(80), PASSWORD)
        yield sim


def row(page, name):
    return page.get_by_role("group", name=name, exact=True)


def test_three_dead_meters_are_plain_on_every_tab(start_sim, page):
    config = json.loads((ROOT / "examples/energy-meters/config.json").read_text()) | {"web": {}}
    page.goto(f"http://127.0.0.1:{start_sim(config).port(80)}/")
    expect(page.locator("#words output")).to_have_text(["lost"] * 9)
    for tab in ("Live", "Bus health", "Set-up"):
        page.get_by_role("link", name=tab).click()
        expect(page.get_by_text("No answer from meter1, meter2, meter3.")).to_be_visible()
        expect(page.get_by_text("9 values are lost: meter1_volts")).to_be_visible()
        expect(page.locator("#link")).to_have_text("fault")
    expect(page.locator("#facts")).to_contain_text("Fail-safenot configured")
    assert page.locator("#facts .good").count() == 0


def test_a_sensor_that_goes_is_lost_and_a_fault(start_sim, page):
    room = {"address": 0, "name": "room", "ds18b20": 15, "type": "int16", "scale": 0.1}
    room["unit_of_measurement"] = "°C"
    sim = start_sim({"board": "pico_w", "input_registers": [room], "web": {}})
    sim.drive(15, 21.5)
    page.goto(f"http://127.0.0.1:{sim.port(80)}/")
    expect(row(page, "room").locator("output")).to_have_text("21.5 °C")
    sim.drive(15, None)
    expect(row(page, "room").locator(".reading")).to_have_text("lostholds 21.5")
    expect(page.locator("#alerts")).to_contain_text("Fault in ds18b20 15: no reading")


@pytest.mark.parametrize(
    "keys, words, banner",
    [
        ({"failsafe": {"timeout_ms": 600_000}}, "armed, 600 s", ""),
        ({"failsafe": {"timeout_ms": 600_000}, "coils": []}, "no safe states", ""),
        ({"app": {"watchdog_ms": 10}}, "tripped", "tripped: app.py is silent"),
    ],
)
def test_the_fail_safe_is_what_it_is_said_to_be(start_sim, page, keys, words, banner):
    page.goto(f"http://127.0.0.1:{start_sim({'board': 'pico_w', 'web': {}} | keys).port(80)}/")
    expect(page.locator("#facts")).to_contain_text("Fail-safe" + words)
    expect(page.locator("#alerts")).to_contain_text(banner or re.compile("^$"))


def test_a_value_is_lost_and_returns_with_a_gap_in_its_trend(sim, page):
    page.goto(sim.url)
    volts = row(page, "volts")
    expect(volts.locator("output")).to_have_text("230 V")
    expect(page.locator("#link")).to_have_text("online")
    sim.web.write(name="silence", value=1)
    expect(volts.locator("output")).to_have_text("lost")
    expect(volts).to_contain_text("holds 230")
    expect(row(page, "heater").locator(".reading")).to_have_text("lostholds off")
    page.get_by_role("button", name="Show phases").click()
    expect(row(page, "phases").locator(".cells > *")).to_have_text(["1lost", "2lost"])
    sim.web.write(table="holding_registers", address=80, value=241)
    sim.web.write(name="silence", value=0)
    expect(volts.get_by_role("img")).to_have_accessible_name(re.compile("^230 to 241 in the last"))
    expect(volts.locator("path")).to_have_attribute("d", re.compile("^M[^M]+M[^M]+$"))
    expect(page.locator("#alerts")).to_be_empty()


@pytest.mark.parametrize(
    "answer, words",
    [
        (lambda route: None, "waiting for the device"),
        (lambda route: route.abort(), "does not answer"),
        (lambda route: route.fulfill(status=503, json={"error": "no memory"}), "no memory"),
    ],
)
def test_old_values_never_pass_for_live_ones(sim, page, answer, words):
    page.goto(sim.url)
    expect(page.locator("#link")).to_have_text("online")
    page.route("**/api/values*", answer)
    expect(page.locator("#alerts")).to_contain_text(re.compile(f"Not live: .*{words}.* is from"))
    expect(page.locator("#live")).to_have_class(STALE)
    expect(page.locator("#link")).to_have_text("no answer")
    page.unroute("**/api/values*")
    expect(page.locator("#live")).not_to_have_class(STALE)


def test_a_view_that_was_left_long_ago_is_old_at_once(sim, page):
    page.clock.install()
    page.goto(sim.url)
    expect(page.locator("#live")).not_to_have_class(STALE)
    page.get_by_role("link", name="Bus health").click()
    expect(page.locator("#bus")).not_to_have_class(STALE)
    page.route("**/api/values*", lambda route: None)
    page.clock.fast_forward(60_000)
    page.get_by_role("link", name="Live").click()
    assert "stale" in page.locator("#live").get_attribute("class")


def test_units_descriptions_and_labels(sim, page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(sim.url)
    expect(row(page, "setpoint").locator("output")).to_have_text("21.0 °C")
    expect(row(page, "setpoint")).to_contain_text(DESCRIPTION)
    page.get_by_role("button", name="Show Status block").click()
    for words in ("102 · Last reset", "106 · Faultsnone", "107 · Servers2", "118 · Server 2 bad"):
        expect(row(page, "Status block")).to_contain_text(words)
    assert page.evaluate("[FAULTS, RESET_CAUSES]") == [list(FAULTS), list(RESET_CAUSES)]
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    page.get_by_role("button", name="Show Addresses 0–2").click()
    expect(row(page, "Addresses 0–2")).to_contain_text("1 · meter answeringon")


def test_writes_that_are_not_offered_are_refused_or_wait(sim, page):
    page.goto(sim.url)
    log_in(page)
    page.get_by_role("button", name="Set alias").click()
    page.keyboard.type("999\n")
    expect(page.get_by_role("dialog")).to_contain_text("setpoint is outside its limits: min 5")
    page.keyboard.press("Escape")
    for name in ("heater", "double"):
        expect(row(page, name).locator("button, input")).to_have_count(0)
    expect(row(page, "double")).to_contain_text("formula: mode * 2")
    sim.web.write(name="up", value=True)
    page.get_by_role("switch", name="down").click()
    expect(page.locator("#toast")).to_contain_text("It waits")


def test_the_editor_numbers_its_lines_and_jumps_to_each_problem(sim, page):
    page.goto(sim.url + "#setup")
    log_in(page)
    editor = page.get_by_label("config.json")
    expect(editor).to_have_value(re.compile("unchanged"))
    text = editor.input_value()
    expect(page.locator("#lines div")).to_have_count(text.count("\n") + 1)

    def check(old, new, kind):
        editor.fill(text.replace(old, new))
        page.get_by_role("button", name="Check").click()
        line = text[: text.index(old)].count("\n") + 1
        expect(page.locator(f"#verdict button.{kind}").last).to_contain_text(f"line {line},")
        expect(page.locator(f"#lines .{kind}").last).to_have_text(str(line))

    def selection():
        return editor.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)")

    for old, new, selected in (
        ('"address": 100', '"address": "<img>"', '"address"'),
        ('"pin": 10', '"pin": 99', '"pin"'),
        ('"status": true', '"status"; true', ";"),
    ):
        check(old, new, "bad")
        expect(editor).to_be_focused()
        expect(page.locator("#lines .bad")).to_be_in_viewport()
        assert selection() == selected and page.locator("img").count() == 0
    check('"pin": 10', '"pin": 10, "on_lost": true', "warn")
    page.locator("#verdict button").last.click()
    assert selection() == '"on_lost"'
