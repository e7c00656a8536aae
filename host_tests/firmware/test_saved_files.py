"""What is kept on flash: its format, damage to it, and power cuts."""

import json
import zlib
from pathlib import Path

import pytest
from storing import start_storing

from harness import ROOT
from modboard import log
from modboard.config.checker import load
from modboard.device import FAILED_TRIAL, ON_TRIAL
from modboard.storage import Store
from modboard_tools.resources import read_board
from port_models.launch import find_micropython, launch

# Format 1, as boards in the field hold it. Every later release must read these very bytes.
VALUES = (
    b"MODB\x01\0\0\0\x01\0\x5f"
    b"\0\x15\0\x03c uint16 ABCD 1 @3:25\0\0\x01"
    b"\0\x1a\0\x06h float32 CDAB 1 =setpoint\0\x01\0\0\x41\xac"
    b"\0\x15\0\x06h int16 ABCD 0.1 @10:\0\x01\xff\xe7\0\x07"
    b"\xc1\x5b\x26\x8f"
)
SETTINGS = (
    b"MODB\x01\0\0\0\x01\0\x1f"
    b"\0\x05\0\x04unit \0\x01\0\x04"
    b"\0\x0a\0\x04baud rs485\0\xc0\0\x60"
    b"\xfd\x5c\xd8\xe7"
)
MAP = {
    "coils": [{"address": 3, "pin": "LED", "persist": True}],
    "holding_registers": [
        {"address": 0, "name": "setpoint", "type": "float32", "order": "CDAB", "persist": True},
        {"address": 10, "count": 2, "type": "int16", "scale": 0.1, "persist": True},
    ],
}


@pytest.fixture(autouse=True)
def flash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def boot(trial=None, **keys):
    Path("config.json").write_text(json.dumps({"board": "pico", **keys}))
    return start_storing(load("config.json", find_board=read_board), trial)


def save(device):
    device.part("saving").snapshot()
    assert device.part("saving").save()


def after_edit(before, written, after):
    """The registers from 0 on, once the map has changed from `before` to `after`."""
    device = boot(holding_registers=[{**entry, "persist": True} for entry in before])
    for address, values in written.items():
        device.model.holding_registers.write(address, values)
    save(device)
    device = boot(holding_registers=[{**entry, "persist": True} for entry in after])
    table = device.model.holding_registers
    return [table[address] for address in range(10) if address in table]


def test_values_in_format_1_are_read():
    Path("values.1").write_bytes(VALUES)
    model = boot(**MAP).model
    assert (model.coils[3], model["setpoint"]) == (1, 21.5)
    assert model.holding_registers.read(10, 2) == [0xFFE7, 7]


def test_settings_in_format_1_are_read():
    Path("settings.1").write_bytes(SETTINGS)
    device = boot(
        holding_registers=[{"address": 0, "setting": "unit"}, {"address": 1, "setting": "baud"}]
    )
    assert (device.unit, device.lines["rs485"].speed[0]) == (4, 9600)


def test_any_damage_to_the_newer_file_gives_the_older():
    store = Store("values")
    store.save(b"older")
    store.save(b"newer")
    whole = Path("values.0").read_bytes()
    assert Store("values").payload == b"newer"
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x80]) + whole[at + 1 :]):
            Path("values.0").write_bytes(damaged)
            assert Store("values").payload == b"older"


def test_a_newer_format_is_left_alone():
    future = b"MODB\x02" + VALUES[5:-4]
    future += zlib.crc32(future).to_bytes(4, "big")
    Path("values.1").write_bytes(future)
    with pytest.raises(OSError, match="newer modboard"):
        Store("values").save(b"mine")
    assert Path("values.1").read_bytes() == future


def test_a_failed_save_that_reached_the_flash_can_be_undone(monkeypatch):
    store = Store("values")
    store.save(b"first")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="read back"):
        patch.setattr(store, "_read", lambda slot: (0, b""))
        store.save(b"second")
    store.save(b"first")
    assert Store("values").payload == b"first"


def test_a_named_value_follows_its_name():
    before = [{"address": 0, "name": "a"}, {"address": 1, "name": "b"}]
    after = [{"address": 0, "name": "b"}, {"address": 1, "name": "c"}, {"address": 2, "name": "a"}]
    assert after_edit(before, {0: [11, 22]}, after) == [22, 0, 11]


def test_an_unnamed_value_stays_at_its_address_as_its_range_changes():
    before = [{"address": 1, "count": 2}, {"address": 5, "count": 2}]
    after = [{"address": 0}, {"address": 1, "count": 3, "value": 9}, {"address": 5}]
    assert after_edit(before, {1: [11, 22], 5: [33, 44]}, after) == [0, 11, 22, 9, 33]


@pytest.mark.parametrize("change", [{"type": "int16"}, {"order": "BADC"}, {"scale": 2}, {"pwm": 6}])
def test_a_value_is_dropped_when_its_meaning_changes(change):
    assert after_edit([{"address": 0}], {0: [11]}, [{"address": 0, **change}]) == [0]


def test_one_value_outside_new_limits_costs_the_others_nothing(monkeypatch):
    warnings = []
    monkeypatch.setattr(log, "warning", lambda text, address: warnings.append(address))
    before = [{"address": 0, "count": 2, "type": "uint32"}]
    after = [{**before[0], "value": 1, "max": 100}]
    assert after_edit(before, {0: [1, 5, 0, 7]}, after) == [0, 1, 0, 7]
    assert warnings == [0]


def saved(**changes):
    first = {"address": 0, "name": "a", "count": 2, "value": 5, "persist": True} | changes
    return {"holding_registers": [first, {"address": 9, "name": "b", "persist": True}]}


@pytest.mark.parametrize(
    "edit", [{"name": "renamed"}, {"count": 1}, {"max": 9}, {"type": "int16"}, {"persist": False}]
)
def test_taking_an_edit_back_restores_its_values_and_loses_no_write(edit):
    device = boot(**saved())
    device.model["a"] = [77, 78]
    save(device)
    for written in (1, 2):  # a trial may take two starts
        device = boot(ON_TRIAL, **saved(**edit))
        device.model["b"] = written
        save(device)
    for trial in (FAILED_TRIAL, None):
        model = boot(trial, **saved()).model
        assert (model["a"], model["b"]) == ([77, 78], 2)


def test_a_later_trial_does_not_bring_back_what_was_before_an_earlier_one():
    device = boot(**saved())
    device.model["a"] = 77
    save(device)
    device = boot(ON_TRIAL, **saved())
    device.model["a"] = 88
    save(device)
    device.trial = None
    device.part("saving").keep()
    device = boot(ON_TRIAL, **saved(name="renamed"))
    device.model["b"] = 1
    save(device)
    assert boot(FAILED_TRIAL, **saved()).model["a"] == [88, 88]


@pytest.mark.parametrize(
    ("starts", "unit"),
    [
        ([(2, None), (1, None)], 1),  # by USB
        ([(2, ON_TRIAL), "kept", (1, ON_TRIAL)], 1),
        ([(2, ON_TRIAL), (1, ON_TRIAL)], 1),  # edited again before the first had proved itself
        ([(2, ON_TRIAL), (1, FAILED_TRIAL)], 9),
        ([(2, ON_TRIAL), (1, FAILED_TRIAL), (1, None)], 9),
    ],
)
def test_a_setting_lapses_with_an_edit_unless_that_is_taken_back(starts, unit):
    registers = [{"address": 0, "setting": "unit"}]
    settings = boot(holding_registers=registers).part("settings")
    settings.each[0].current = 9
    assert settings.save()
    for start in starts:
        if start == "kept":
            settings._device.trial = None
            settings.keep()
        else:
            settings = boot(start[1], unit=start[0], holding_registers=registers).part("settings")
            assert settings.save()  # as it does when the device has started
    assert settings.each[0].current == unit


@pytest.mark.skipif(not find_micropython(), reason="no MicroPython for this PC")
@pytest.mark.parametrize(
    "what, file_system",
    [
        ("values", "VfsLfs2"),
        ("values", "VfsFat"),
        ("settings", "VfsLfs2"),
        ("settings", "VfsFat"),
        ("last_good", "VfsLfs2"),
        ("last_good", "VfsFat"),
    ],
)
def test_a_power_cut_at_any_write_leaves_the_old_or_the_new(what, file_system):
    here = Path(__file__).parent
    paths = [ROOT / "lib", ROOT / "firmware", ROOT, ROOT / "tests", here]
    seen = launch(here / "power_cuts.py", what, file_system, paths=paths, timeout_s=110)
    # On FAT the old copy goes first. config.json is good then, and the next start copies it.
    before = "none" if (what, file_system) == ("last_good", "VfsFat") else "old"
    assert {state for state in seen if seen[state]} == {before, "new"}
