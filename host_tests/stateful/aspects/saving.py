"""Saved values survive power cuts, and edits that are kept or taken back. Register 40."""

import random

import ram_flash

from stateful.world import Aspect

_MARGIN_MS = 150
_ADDRESS = 40


class Saving(Aspect):
    order = 20

    def configure(self):
        self.delay_ms = random.choice((0, 300, 1000))
        self.world.config["storage"] = {"delay_ms": self.delay_ms}
        self.entry = {"address": _ADDRESS, "name": "kept", "value": 5, "persist": True}
        self.world.config["holding_registers"].append(self.entry)

    def booted(self, cut_ms):
        """A value may be as old as the delay allows, and no older."""
        for cell in self.world.cells:
            allowed = [cell.initial]
            if cell.persist and cut_ms is not None:
                surely_saved = cut_ms - self.delay_ms - self.world.saves_wait_ms - _MARGIN_MS
                old = [value for at, value in cell.past if at <= surely_saved]
                allowed = old[-1:] + [value for at, value in cell.past if at > surely_saved]
            assert cell.actual() in allowed, (cell.name, cell.actual(), cut_ms, cell.past[-5:])
            cell.past = [(-1e9, cell.actual())]

    def do_cut_the_power(self):
        yield from self.world.cut_power()

    def do_check_an_edit(self):
        huge = [{"address": 0, "count": 65000, "value": 1, "min": 1}]
        edit = {"board": self.world.config["board"], "holding_registers": huge}
        assert (yield from self.world.post("/api/config/check", edit))[0] == 200

    def do_edit(self):
        """It renames a saved value. Kept, that starts afresh; taken back, it is as it was."""
        world = self.world
        if world.held or ram_flash.read("trial.flag") is not None or world.chance(50):
            return
        name, value, fails = self.entry["name"], random.randint(6, 99), world.chance(60)
        yield from world.ask(bytes((6, 0, _ADDRESS, 0, value)))
        self.entry["name"] = name + "+"
        assert (yield from world.post("/api/config", world.config))[0] == 200
        yield from world.await_restart()
        assert world.stored("holding_registers", _ADDRESS) == 5
        yield from world.ask(bytes((6, 0, _ADDRESS, 0, 4)))  # so that the trial saves
        yield from world.wait(self.delay_ms + _MARGIN_MS)
        if fails:  # a third start is one too many
            yield from world.cut_power()
            yield from world.cut_power()
            self.entry["name"] = name
        else:
            yield from world.wait(3500)
        assert ram_flash.read("trial.flag") is None
        assert world.stored("holding_registers", _ADDRESS) == (value if fails else 4)
