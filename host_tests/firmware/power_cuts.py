"""Cuts the power after every block write, on MicroPython: `power_cuts.py WHAT FILE_SYSTEM`."""

import io
import json
import sys

from port_models.bench import Bench

Bench("RPI_PICO")  # only for its `machine`

from ram_flash import cuts, formatted, read, write  # noqa: E402
from storing import start_storing  # noqa: E402

from modboard.config.checker import read_board, review  # noqa: E402
from modboard.startup.last_good import copy_to_last_good  # noqa: E402

BOARD = json.dumps(read_board("pico"))


def boot(registers):
    text = json.dumps({"board": "pico", "holding_registers": registers})
    return start_storing(review(io.BytesIO(text.encode()), lambda name: json.loads(BOARD)))


class Values:
    """Each of these is one start of the board. The sizes cross blocks, growing and shrinking."""

    states = [[0] * 600] + [[n + 1] * size for n, size in enumerate((3, 600, 300, 2, 600, 600))]

    def __init__(self, state):
        device = boot([{"address": 0, "count": len(state), "persist": True}])
        self._table, self._state = device.model.holding_registers, state
        self._saved = device.part("saving")

    def holds(self):
        return self._table.read(0, len(self._state)) == self._state

    def save(self):
        self._table.write(0, self._state)
        self._saved.snapshot()
        assert self._saved.save()


class BusSettings:
    states = [[1, 192, 1], [4, 96, 0], [9, 1152, 2], [1, 192, 1], [5, 192, 2]]

    def __init__(self, state):
        kinds = ("unit", "baud", "parity")
        device = boot([{"address": index, "setting": kind} for index, kind in enumerate(kinds)])
        self._settings, self._state = device.part("settings"), state
        self._each = self._settings.each

    def holds(self):
        return [setting.current for setting in self._each] == self._state

    def save(self):
        for setting, value in zip(self._each, self._state):  # noqa: B905
            setting.current = value
        assert self._settings.save()


def stored(kind, subject):
    flash, seen, states = formatted(kind), {"old": 0, "new": 0}, subject.states
    write("bystander", b"b" * 700)
    for number in range(1, len(states)):
        old, new = states[number - 1], states[number]
        for _ in cuts(kind, flash, subject(new).save):
            is_new = subject(new).holds()
            assert is_new or subject(old).holds(), (number, seen)
            seen["new" if is_new else "old"] += 1
            for later in (states[2], states[1]):  # and it must go on working
                subject(later).save()
                assert subject(later).holds()
            assert read("bystander") == b"b" * 700
        assert subject(new).holds()
    return seen


def last_good(kind):
    seen = {"old": 0, "new": 0, "none": 0}
    old, new, later = b"o" * 1500, b"n" * 1100, b"l" * 1900
    for other_files in range(10, 15):  # so that FAT's directory entries come to straddle sectors
        flash = formatted(kind)
        for number in range(other_files):
            write(f"F{number}", b"")
        write("config.json", old)
        copy_to_last_good()
        write("config.json", new)
        for _ in cuts(kind, flash, copy_to_last_good):
            assert read("config.json") == new
            seen[{old: "old", new: "new", None: "none", b"": "none"}[read("config.good")]] += 1
            for text in (new, later):  # the next start, and the next edit
                write("config.json", text)
                copy_to_last_good()
                write("bystander", b"b" * 4000)
                assert read("config.good") == read("config.json") == text, (other_files, seen)
    return seen


what, kind = sys.argv[1:]
subjects = {"values": Values, "settings": BusSettings}
print(json.dumps(stored(kind, subjects[what]) if what in subjects else last_good(kind)))
