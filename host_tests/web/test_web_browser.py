"""The page in headless Chromium, against the running firmware."""

import json
import re

import pytest
from pymodbus.client import ModbusTcpClient
from web_browser import MARKUP, expect, log_in
from web_client import PASSWORD, Web

from harness import Sim, free_port, wait_until


@pytest.fixture(scope="module")
def sim(tmp_path_factory):
    port = free_port()
    config = {
        "board": "pico_w",
        "identity": {"product_name": MARKUP},
        "servers": [{"transport": "tcp", "port": port}],
        "coils": [{"address": 0, "name": "lamp", "pin": "LED"}, {"address": 1, "name": MARKUP}],
        "holding_registers": [
            {"address": 0, "count": 125},
            {"address": 200, "name": "setpoint", "type": "float32", "value": 21.5, "max": 30},
        ],
        "clients": {"self": {"transport": "tcp", "host": "127.0.0.1", "port": port}},
        "web": {"password": PASSWORD},
    }
    with Sim(config, tmp_path_factory.mktemp("browser")) as sim:
        sim.url = f"http://127.0.0.1:{sim.port(80)}/"
        with ModbusTcpClient("127.0.0.1", port=port) as sim.master:
            yield sim


def test_a_modbus_write_lights_the_lamp_and_a_click_moves_the_pin(sim, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(sim.url)
    lamp = page.get_by_role("group", name="lamp").locator(".lamp")
    expect(lamp).to_have_class("lamp")
    expect(page.get_by_role("switch")).to_have_count(0)
    sim.master.write_coil(0, True)
    expect(lamp).to_have_class("lamp on")
    log_in(page)
    switch = page.get_by_role("switch", name="lamp")
    switch.click()
    expect(lamp).to_have_class("lamp")
    wait_until(lambda: sim.pins["LED"] == 0)
    page.keyboard.press("Space")  # the focus has outlived the refreshes
    expect(switch).to_be_checked()
    wait_until(lambda: sim.pins["LED"] == 1)
    assert all(url.startswith(sim.url) for url in asked)


def test_names_stay_text_and_fit_a_phone(sim, page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(sim.url)
    expect(page.get_by_text(MARKUP)).to_have_count(2)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_values_and_ranges_from_the_keyboard(sim, page):
    page.goto(sim.url)
    log_in(page)
    page.get_by_role("button", name="Set setpoint").press("Enter")
    for typed, answer in (("31", "illegal data value"), ("2,5", "Type a number"), ("22.1", None)):
        page.get_by_role("textbox").fill(typed)
        page.keyboard.press("Enter")
        if answer:
            expect(page.get_by_role("dialog")).to_contain_text(answer)
    expect(page.get_by_role("group", name="setpoint").locator("output")).to_have_text("22.1")
    page.get_by_role("button", name="Show Addresses").press("Enter")
    page.get_by_role("button", name="Next").press("Enter")
    page.get_by_role("button", name="40 0").press("Enter")
    page.keyboard.type("77\n")
    expect(page.get_by_role("button", name="40 77")).to_be_visible()
    assert sim.master.read_holding_registers(40).registers == [77]


def test_a_request_is_sent_and_its_frames_decoded(sim, page):
    sim.master.write_register(3, 1234)
    page.goto(sim.url + "#bus")
    log_in(page)
    expect(page.locator("#frames")).to_contain_text("None yet")
    page.get_by_label("Address").fill("3")
    page.get_by_role("button", name="Send").click()
    expect(page.locator("#reply")).to_have_text("read holding registers: 1234 (03 02 04 d2)")
    expect(page.locator("#frames")).to_contain_text("read holding registers, 1 from 3")


def test_the_demonstration_has_switches_and_can_be_edited(start_sim, page):
    sim = start_sim(None)
    password = json.loads((sim.flash / "config.json").read_text())["web"]["password"]
    page.goto(sim.ready["page"])
    page.get_by_role("switch", name="door").click()
    expect(page.get_by_role("group", name="door").locator("output")).to_have_text("on")
    assert sim.tcp().ask("02 0000 0002") == "02 01 02"
    front = Web(int(re.findall(r"\d+", sim.ready["page"])[-1]))
    assert front.post("/sim/pins", {"pin": 4, "value": 1}, Origin="null")[0] == 403
    assert Web(sim.port(80)).get("/sim/pins")[0] == 404

    log_in(page, password)
    page.get_by_role("link", name="Set-up").click()
    editor = page.get_by_label("config.json")
    expect(editor).to_have_value(re.compile("unchanged"))
    text = editor.input_value()
    editor.fill(text.replace('"pin": 14', '"pin": 99'))
    page.get_by_role("button", name="Check").click()
    expect(page.locator("#verdict")).to_contain_text("coils[1].pin")
    editor.fill(text.replace('"simulator"', '"edited"'))
    page.get_by_role("button", name="Save and restart").click()
    page.get_by_role("button", name="Restart", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("edited")
    log_in(page, password)


def test_the_editor_says_why_it_has_no_text(start_sim, page):
    sim = start_sim({"board": "pico_w", "web": {"password": PASSWORD}})
    (sim.flash / "config.json").write_text("{}")
    page.goto(f"http://127.0.0.1:{sim.port(80)}/#setup")
    log_in(page)
    expect(page.locator("#verdict")).to_contain_text("restart the board")
    expect(page.locator("#link")).to_have_text("online")


def test_a_click_that_cannot_get_through_is_given_up(sim, page):
    page.goto(sim.url)
    log_in(page)
    page.route("**/api/write", lambda route: None)  # as on a link that has gone
    page.get_by_role("switch", name="lamp").click()
    expect(page.locator("#toast")).to_contain_text("does not answer")


def test_the_simulators_panel_sets_a_temperature_and_takes_the_sensor_off(start_sim, page):
    room = {"address": 0, "name": "room", "ds18b20": 15, "type": "int16"}
    heater = {"address": 0, "pin": 6, "formula": "room < 15"}
    web = {"password": PASSWORD}
    sim = start_sim({"board": "pico_w", "web": web, "coils": [heater], "input_registers": [room]})
    page.goto(sim.ready["page"])
    degrees = page.locator("#sim").get_by_role("spinbutton")
    expect(degrees).to_have_value("20")
    for text, level in (("12.5", 1), ("", 0)):
        degrees.fill(text)
        degrees.press("Enter")
        wait_until(lambda level=level: sim.pins[6] == level, 30)
