"""The firmware on the stock images' own lwIP: the emulated W5500-EVB-Pico and Pico W."""

import json
from functools import cache

import pytest

from lan.emulated import build, play_on_copy, power_up
from lan.models import configuration
from lan.scenarios import SCENARIOS, body_of, browse
from lan.surroundings import long_reads
from lan_rig import SSID


@pytest.fixture(scope="module")
def booted(w5500_image, tmp_path_factory):
    @cache
    def boot(name):
        flash = build(tmp_path_factory.mktemp(name), configuration("rp2", name))
        site = power_up(w5500_image, flash)
        site.rig.run_until_printed(b"up at")
        return site

    return boot


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(booted, name):
    needs, script = SCENARIOS[name]
    print(play_on_copy(booted(needs), script))


def test_serving_brings_on_no_collection(booted):
    def script(site):
        stream, waits = (yield from site.connect()), []
        for request in long_reads(200):
            stream.received, asked_us = bytearray(), site.rig.now_us
            stream.send(request)
            yield from site.expect(lambda: stream.received, 100, "a reply")
            waits.append(stream.received_us - asked_us)
        assert max(waits) < 6000  # a collection takes 13 ms

    play_on_copy(booted("page"), script)


def test_an_edit_is_tried_and_kept(booted):
    edited = configuration("rp2", "page")
    edited["holding_registers"] = [{"address": 0, "count": 125, "value": 0}, {"address": 200}]

    def script(site):
        stream = browse(site, "POST /api/config", json.dumps(edited))
        yield from site.expect(lambda: body_of(stream), 5000, "the reply")
        site.rig.console.clear()
        yield from site.expect(lambda: "up at" in site.console, 15000, "the restart")
        assert len(site.rig.resets) == 1
        master = (yield from site.newcomer())[0]
        assert (yield from site.ask(master, "01 03 00c8 0001")) == "0103020000"
        on_trial = set(site.rig.files())
        yield 5e6
        kept = site.rig.files()
        assert json.loads(kept["config.json"]) == edited
        assert set(kept) != on_trial and "config.rejected" not in kept, "the trial has ended"
        assert len(site.rig.resets) == 1

    play_on_copy(booted("page"), script)


def test_a_late_lease_is_taken_and_without_one_the_static_address(w5500_image, tmp_path):
    config = configuration("rp2", "slave")
    network = {"type": "ethernet", "dhcp": True, "dhcp_timeout_ms": 9000}
    config["network"] = network | {"address": "192.0.2.7/25"}
    site = power_up(w5500_image, build(tmp_path, config))
    site.host.dhcp = False
    site.rig.run_until_printed(b"modboard ready")

    def served(site):
        yield from site.watch()
        yield from site.check_undisturbed()

    def late_lease(site):
        yield 3e6
        assert "up at" not in site.console
        site.host.dhcp = True
        site.figures["lease"] = yield from site.expect(lambda: "up at" in site.console, 5000, "up")
        yield 7e6
        assert "no DHCP lease" not in site.console
        yield from served(site)

    def no_lease(site):
        yield 8e6
        assert "up at" not in site.console
        yield from site.expect(lambda: "up at 192.0.2.7" in site.console, 3000, "the fall-back")
        yield from site.expect(lambda: "no DHCP lease" in site.console, 100, "the warning")
        yield from served(site)

    print(play_on_copy(site, late_lease), play_on_copy(site, no_lease))


@pytest.fixture(scope="module")
def joined(pico_w_image, tmp_path_factory):
    """One boot serves all: loading the radio's firmware takes the emulator minutes."""
    config = configuration("rp2", "page") | configuration("rp2", "gateway")
    config |= {"board": "pico_w", "network": {"ssid": SSID}, "coils": [{"address": 0, "pin": 6}]}
    site = power_up(pico_w_image, build(tmp_path_factory.mktemp("wifi"), config), led=6, wifi=True)
    site.rig.run_until_printed(b"up at 192.0.2.7")
    assert not site.rig.resets
    site.collection_ms, site.keeps_connecting = 30, True
    return site


@pytest.mark.timeout(2400)
def test_a_pico_w_joins_and_serves_beside_a_client_that_stops_reading(joined):
    def script(site):
        yield from site.watch()
        hog = yield from site.connect(window=2000)
        hog.send(b"".join(long_reads(60)))
        yield from site.wait(200)
        site.figures["newcomer"] = (yield from site.newcomer(100))[1]
        yield from site.check_undisturbed()

    print(play_on_copy(joined, script))


@pytest.mark.timeout(2400)
@pytest.mark.parametrize(
    "name",
    [
        "a_request_right_after_connecting_is_answered_at_once",
        "a_new_master_is_served_at_once_after_others_vanish",
        "a_browsers_parallel_connections_are_all_served",
        "polls_and_routes_follow_a_device_that_refuses_vanishes_and_returns",
    ],
)
def test_scenario_on_a_pico_w(joined, name):
    print(play_on_copy(joined, SCENARIOS[name][1]))
