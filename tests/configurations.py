"""Runs the configuration checker with no files: on bytes, and for a small board like a Pico W."""

import io
import json
import sys

from modboard.config.checker import review
from modboard.device import Device
from modboard.features import mirrors, values
from modboard.startup import unload
from modboard.startup.setup import Setup

ON_A_BOARD = sys.platform in ("rp2", "esp32", "pyboard")
_BOARD = """{
"port": "rp2", "pins": {"LED": 25}, "gpio": [0,1,2,3,4,5,6,7,8,9,12,13,22,25,26],
"reserved": {"the radio": [23]}, "adc": [26], "networks": {"wifi": {}},
"uarts": {"0": {"tx": [0, 12], "rx": [1, 13]}, "1": {"tx": [4], "rx": [5]}},
"defaults": {
  "serial": {"rs485": {"uart": 0, "tx": 0, "rx": 1, "de": 2}},
  "servers": [{"transport": "rtu", "line": "rs485"}],
  "coils": [{"address": 0, "name": "led", "pin": "LED"}],
  "discrete_inputs": [{"address": 0, "pin": 3}]}}"""


def _find_board(name):
    return json.loads(_BOARD) if name == "small" else None


def check_bytes(data, sparing=False):
    """A board has no room for every feature, so there it checks as the firmware does."""
    loaded = set(sys.modules)
    plan = review(io.BytesIO(data), _find_board, ("small",), sparing or ON_A_BOARD)
    if ON_A_BOARD:
        unload("modboard", keep=loaded)
        unload("modbus", keep=loaded)
    return plan


def check(keys, sparing=False):
    """`keys` is the text of the file's other keys, with ' for each double quote."""
    return check_bytes(('{"board": "small", ' + keys.replace("'", '"') + "}").encode(), sparing)


def accepted(keys):
    plan = check(keys)
    assert not plan.problems, plan.problems.messages
    return plan


def mapped(plan, trial=None):
    """The device and its setup, with the map made but no hardware."""
    setup = Setup(plan)
    device = Device(setup.model, setup.board, trial)
    mirrors.start(device, setup)
    values.start(device, setup)
    values.keep_names(setup)
    return device, setup


def model_of(plan):
    return mapped(plan)[0].model


def says(plan, *phrases):
    """There is one problem, and it holds every phrase."""
    messages = plan.problems.messages
    assert len(messages) == 1, messages
    for phrase in phrases:
        assert phrase in messages[0], (phrase, messages)


def refused(keys, *phrases):
    says(check(keys), *phrases)
