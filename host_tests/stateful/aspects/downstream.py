"""A device on a second line, polled and routed to. Register 50 and coil 50."""

import random
import struct

from port_models.field_device import FieldDevice
from stateful.world import Aspect

UNIT = 5
_LOCAL = 50
_SHARED, _ROUTED = 0, 1  # its registers
_DELAYS_US = (2000, 15000, 40000)


class Downstream(Aspect):
    """`world.field_device` is the device, and the client "bus" reaches it."""

    order = 30
    weights = {"do_write_the_shared_register": 2}

    def configure(self):
        world = self.world
        world.field_device = self.device = FieldDevice(UNIT, lambda: random.choice(_DELAYS_US))
        world.bench.connect(world.field["uart"]).respond(self.device.answer)
        world.config["serial"]["field"] = dict(world.field, baud=115200)
        client = {"transport": "rtu", "line": "field", "timeout_ms": 60, "quiet_ms": 20}
        self.pin = world.take_pin()
        shared = {"address": _SHARED, "local": "holding_registers", "local_address": _LOCAL}
        lamp = {"address": 0, "local": "coils", "local_address": _LOCAL}
        commands = [
            dict(shared, read="holding_registers"),
            dict(shared, write="holding_registers", trigger="change"),
            dict(lamp, read="coils", on_lost="clear"),
        ]
        poll = {"client": "bus", "unit": UNIT, "cycle_ms": 150, "retry_ms": 300}
        world.config["holding_registers"].append({"address": _LOCAL})
        world.config["coils"].append({"address": _LOCAL, "pin": self.pin, "failsafe": "hold"})
        world.config.update(
            clients={"bus": client},
            polls=[dict(poll, commands=commands)],
            routes=[{"units": [UNIT], "client": "bus"}],
        )

    def _settle(self):
        yield from self.world.wait(1200)

    def do_write_the_shared_register(self):
        """At any moment of the polling, and perhaps while the device is away."""
        world, value = self.world, random.randint(1, 999)
        yield from world.wait(random.randint(0, 150))
        self.device.alive = world.chance(70)
        reply = yield from world.ask(struct.pack(">BHH", 6, _LOCAL, value))
        if not self.device.alive:
            yield from world.wait(random.choice((50, 700)))
            self.device.alive = True
        if reply[0] == 6:
            yield from self._settle()
            local = world.stored("holding_registers", _LOCAL)
            assert local == self.device.registers[_SHARED] == value, "an acknowledged write is lost"

    def do_switch_the_remote_coil(self):
        world, device = self.world, self.device
        before = world.stored("coils", _LOCAL)
        device.coils[0], device.alive = random.randint(0, 1), world.chance(70)
        yield from self._settle()
        seen = world.stored("coils", _LOCAL)
        assert seen == (before if world.held else device.coils[0] if device.alive else 0)
        device.alive = True
        yield from world.wait(600)

    def do_write_down_the_route(self):
        world, value = self.world, random.randint(1, 999)
        before = self.device.registers.get(_ROUTED)
        pdu = struct.pack(">BHH", 6, _ROUTED, value)
        reply = yield from world.ask(pdu, "tcp", UNIT)
        assert reply == (b"\x86\x06" if world.held else pdu)
        assert self.device.registers.get(_ROUTED) == (before if world.held else value)

    def check(self):
        assert self.world.bench.output(self.pin) == self.world.stored("coils", _LOCAL)
