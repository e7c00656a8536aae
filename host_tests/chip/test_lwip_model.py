"""Holds the modelled lwIP to the one in the stock W5500_EVB_PICO image."""

import json
import re
from pathlib import Path

from lan.emulated import power_up
from lan.limits import PROGRAM, play_along
from port_models.launch import launch

_ON_THE_MODEL = """
from port_models.bench import Bench
bench = Bench("W5500_EVB_PICO")
from lan.limits import PROGRAM, play_along
from port_models.lan import plug_in
play_along(plug_in(bench))
bench.run(lambda: exec(PROGRAM, {}), bench.until_printed("found"))
bench.report(bench.console)
"""


def limits_in(console):
    return json.loads(re.search("limits (.*) found", console)[1])


def test_the_model_has_the_chips_limits(w5500_image, tmp_path):
    (tmp_path / "main.py").write_text(PROGRAM)
    site = power_up(w5500_image, tmp_path)
    play_along(site.host)
    site.rig.run_until_printed(b"found", 30e6)
    chip = limits_in(site.console)
    model = limits_in(launch(_ON_THE_MODEL, paths=[Path(__file__).parents[1]]))
    print(chip, model)
    assert abs(chip.pop("first_ms") - model.pop("first_ms")) < 30
    assert abs(chip.pop("held_s") - model.pop("held_s")) <= 1
    assert chip == model
