"""Outputs are safe once the master has been silent for the timeout, and no sooner."""

import random

from stateful.world import Aspect


class FailSafe(Aspect):
    order = 5
    weights = {"do_be_silent": 3}

    def configure(self):
        world = self.world
        if world.chance(80):
            world.timeout_ms, world.only_writes = random.choice((1500, 2500)), world.chance(40)
            heard = "writes" if world.only_writes else "any"
            world.config["failsafe"] = {"timeout_ms": world.timeout_ms, "heard": heard}

    def tripped(self):
        for cell in self.world.cells:
            if cell.safe is not None:
                cell.expect(cell.safe)

    def do_be_silent(self):
        yield from self.world.wait(random.choice((100, 700, 1200, 2600)))

    def do_hold_or_release(self):
        world = self.world
        held = world.chance(40)
        yield from world.in_app(
            lambda device: device.stop_communication() if held else device.start_communication()
        )
        world.held = held
