"""Any file gives a plan or a list of problems, never an exception. Nothing is started.

A file that starts with a zero byte is a list of edits to a full configuration instead, since
changed bytes seldom get past the parser.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from modboard.config.checker import load
from modboard_tools import resources

_FULL = """{
"version": 1, "board": "pico_w", "unit": 1, "identity": {"vendor": "E", "extended": ["x"]},
"serial": {"field": {"uart": 1, "tx": 4, "rx": 5, "baud": 9600, "parity": "none", "de": 6}},
"network": {"type": "wifi", "ssid": "plant", "password": "not a secret"},
"servers": [{"transport": "rtu", "line": "rs485", "units": [1]},
  {"transport": "tcp", "port": 502, "allow": ["192.0.2.0/24"], "writers": "first"}],
"coils": [{"address": 0, "name": "lamp", "pin": "LED", "failsafe": "off", "persist": true},
  {"address": 10, "count": 16, "mirror": "holding_registers", "mirror_address": 0}],
"discrete_inputs": [{"address": 0, "pin": 3, "pull": "up", "debounce_ms": 10}],
"holding_registers": [{"address": 0, "count": 4, "allowed": [0, 1], "failsafe": 1},
  {"address": 20, "type": "float32", "order": "CDAB", "value": 21.5, "min": 5, "max": 30},
  {"address": 30, "type": "int32", "scale": 0.1, "value": 2, "max": 3},
  {"address": 40, "type": "string", "count": 2, "value": "ab"},
  {"address": 50, "pwm": 7, "full_scale": 100}, {"address": 60, "setting": "unit"}],
"input_registers": [{"address": 0, "adc": 26}, {"address": 2, "counter": 8},
  {"address": 100, "count": 10}, {"address": 200, "status": true}],
"files": [{"number": 1, "count": 2}], "exception_status": {"table": "coils", "address": 10},
"failsafe": {"timeout_ms": 5000}, "watchdog": {"timeout_ms": 4000}, "leds": {"run": {"pin": 9}},
"clients": {"bus": {"transport": "rtu", "line": "field", "retries": 2},
  "plc": {"transport": "tcp", "host": "192.0.2.10", "port": 502}},
"polls": [{"client": "bus", "unit": 5, "cycle_ms": 1000, "commands": [
  {"read": "holding_registers", "address": 0, "count": 10,
   "local": "input_registers", "local_address": 100},
  {"write": "coils", "address": 0, "local": "discrete_inputs", "local_address": 0}]}],
"routes": [{"units": ["2-247"], "client": "bus"}], "web": {"port": 80}
}"""
_ODD: list[Any] = [
    None,
    True,
    -1,
    0.5,
    65535,
    65536,
    10**30,
    1e308,
    1e-320,
    "",
    "0x10",
    "é",
    "²",
    [],
    {},
    [[]],
]
_FOLDER = tempfile.TemporaryDirectory()
_PATH = Path(_FOLDER.name) / "config.json"
_BOARDS = resources.board_names()

SEEDS = [
    _FULL.encode(),
    _FULL.replace("\n", "\r\n").encode("utf-16"),
    b'\xef\xbb\xbf{"board": "pico", "unit": "0x10", "comment": "\\u00e9\\n", "unti": -1.5e2}',
    b"\0\x09\0\x03\0",
    *(json.dumps({"board": name}).encode() for name in _BOARDS),
]


def _places(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, (dict, list)):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


def _edited(edits: bytes) -> bytes:
    """Four bytes to an edit: where, what, and from where."""
    config = json.loads(_FULL)
    places = list(_places(config))
    originals = list(_places(json.loads(_FULL)))
    for at in range(0, min(len(edits), 32) - 3, 4):
        where, what, source, flag = edits[at : at + 4]
        owner, key = places[(where + (flag & 1) * 256) % len(places)]
        other, other_key = originals[(source + (flag & 2) * 128) % len(originals)]
        if what < 128:
            owner[key] = json.loads(json.dumps(_ODD[what % len(_ODD)]))
        elif what < 170 or isinstance(owner, list):
            owner[key] = other[other_key]
        elif what < 220:
            owner[str(other_key)] = other[other_key]
        else:
            owner.pop(key, None)
    return json.dumps(config).encode()


def check(data: bytes) -> None:
    _PATH.write_bytes(_edited(data[1:]) if data[:1] == b"\0" else data)
    plan = load(str(_PATH), find_board=resources.read_board, board_names=_BOARDS)
    assert plan.problems.messages or plan.board
    if data == SEEDS[0]:
        assert not plan.problems.messages, plan.problems.messages
    for message in plan.problems.messages:
        assert message.encode()  # or it could not be printed
