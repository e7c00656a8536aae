"""Starts a scenario on a port's model, from CPython."""

import gzip
import json
from pathlib import Path

from port_models.firmware import model_pin, read_board
from port_models.launch import launch

from .scenarios import CONFIGURATIONS, ON_A_LATER_VERSION, SCENARIOS

_ROOT = Path(__file__).resolve().parents[2]
# For each port: a board with Ethernet, and the pins of its LED and its switch.
BOARDS = {
    "rp2": ("w5500_evb_pico", 25, 3),
    "stm32": ("nucleo_f767zi", "PB0", "PC13"),
    "esp32": ("olimex_esp32_evb", 32, 13),
}


def configuration(port, name):
    board, led, switch = BOARDS[port]
    return CONFIGURATIONS[name] | {
        "board": board,
        "log": "info",
        "coils": [{"address": 0, "pin": led}],
        "discrete_inputs": [{"address": 0, "pin": switch, "pull": "up", "invert": True}],
    }


def run_on_model(port, name, folder, root=_ROOT):
    """Gives the scenario's figures. `root` holds the firmware to try."""
    flash, packed = folder / "flash", folder / "packed"
    flash.mkdir()
    (flash / "config.json").write_text(
        json.dumps(configuration(port, (SCENARIOS | ON_A_LATER_VERSION)[name][0]))
    )
    for source in (root / "firmware").rglob("page.html"):
        page = packed / source.relative_to(root / "firmware").with_suffix(".html.gz")
        page.parent.mkdir(parents=True)
        page.write_bytes(gzip.compress(source.read_bytes()))
    board_name, led, switch = BOARDS[port]
    board = read_board(board_name)
    wiring = [board["defaults"]["serial"]["rs485"]["uart"], model_pin(led), model_pin(switch)]
    return launch(
        Path(__file__).with_name("modelled.py"),
        name,
        board["image"],
        json.dumps(wiring),
        paths=[root / "lib", root / "firmware", root, _ROOT / "host_tests", packed],
        cwd=flash,
        timeout_s=110,
    )
