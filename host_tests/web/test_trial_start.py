"""An edit that resets or raises before the trial's own code can act."""

import json

from web_client import Web

from harness import wait_until

OLD = {"board": "pico_w", "unit": 1, "web": {}}


def on_trial(tmp_path, flag, **keys):
    flash = tmp_path / "flash"
    flash.mkdir()
    (flash / "config.good").write_text(json.dumps(OLD))
    (flash / "config.json").write_text(json.dumps(OLD | {"unit": 7} | keys))
    (flash / "trial.flag").write_text(flag)


def test_an_edit_that_has_used_up_its_starts_is_not_assembled_again(start_sim, tmp_path):
    on_trial(tmp_path, "..", coils=[{"address": 0, "pin": 15, "value": 1}])
    sim = start_sim(None)
    assert Web(sim.port(80)).get("/api/status")[1]["unit"] == 1
    assert 15 not in sim.pins


def test_an_edit_that_raises_after_assembly_is_taken_back(start_sim, tmp_path):
    on_trial(tmp_path, "")
    app = """
def setup(device):
    def fail():
        raise MemoryError
    if device.status()["unit"] == 7:
        device._device.part("network").link.begin = fail
"""
    sim = start_sim(None, app=app)
    wait_until(lambda: Web(sim.port(80)).get("/api/status")[1]["unit"] == 1)
