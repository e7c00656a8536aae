"""Random configurations under random events. MODBOARD_SEEDS=200 runs that many on each port."""

import os
from pathlib import Path

import pytest

from harness import ROOT
from port_models.launch import find_micropython, launch

SEEDS = int(os.environ.get("MODBOARD_SEEDS", "4"))
STEPS = 60


@pytest.mark.skipif(not find_micropython(), reason="no MicroPython for this PC")
@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("port", ["rp2", "esp32"])
def test_the_promises_hold_at_every_step(port, seed, request):
    """Every other seed runs the code as it is built."""
    paths = [
        ROOT / "lib",
        ROOT / "firmware",
        ROOT,
        ROOT / "host_tests",
        ROOT / "host_tests/firmware",
    ]
    if seed % 2:
        paths.insert(0, request.getfixturevalue("compiled"))
    arguments = port, str(seed * 2 + (port == "rp2") + 1), str(STEPS)
    story = launch(Path(__file__).with_name("play.py"), *arguments, paths=paths, timeout_s=115)
    assert sum(word.startswith("do_") for word in story) == STEPS
