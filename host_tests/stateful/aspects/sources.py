"""Typed values from the device on the second line. Registers 70 to 72."""

import random
import struct

from stateful.aspects.downstream import UNIT
from stateful.world import Aspect

_SETPOINT = _VOLTS = 70  # here: a holding register, and the first of three input registers
_REMOTE_SETPOINT, _REMOTE_VOLTS, _REMOTE_WATTS = 20, 22, 26
_NOT_AVAILABLE = -(2**31)
_INPUTS = "input_registers"


def _source(table, address, **keys):
    return dict(keys, poll="typed", table=table, address=address)


class Sources(Aspect):
    order = 35
    weights = {"do_write_the_setpoint": 2}

    def configure(self):
        config, self.device = self.world.config, self.world.field_device
        self.on_lost = random.choice(("hold", "refuse", 9999))
        self.writes = 0
        poll = {"name": "typed", "client": "bus", "unit": UNIT, "cycle_ms": 250, "retry_ms": 300}
        config["polls"].append(dict(poll, max_gap=random.choice((0, 4))))
        setpoint = _source("holding_registers", _REMOTE_SETPOINT, type="int32", scale=-0.1)
        config["holding_registers"].append({"address": _SETPOINT, "value": 7, "source": setpoint})
        volts = _source(_INPUTS, _REMOTE_VOLTS, type="float32", order="CDAB")
        watts = _source(_INPUTS, _REMOTE_WATTS, type="int32", not_available=[_NOT_AVAILABLE])
        config[_INPUTS] += [
            {"address": _VOLTS, "name": "far_volts", "scale": 0.1, "source": volts},
            {"address": _VOLTS + 1, "name": "far_watts", "on_lost": self.on_lost, "source": watts},
            {"address": _VOLTS + 2, "formula": "far_volts * 2 + far_watts", "on_lost": 65535},
        ]

    def _put(self, address, high, low):
        self.device.registers[address], self.device.registers[address + 1] = high, low

    def do_change_the_readings(self):
        world, device = self.world, self.device
        volts, watts = random.randint(400, 500) / 2, random.randint(0, 5000)
        watts = random.choice((watts, watts, _NOT_AVAILABLE, 70000))
        before = [world.stored(_INPUTS, _VOLTS + n) for n in range(2)]
        device.alive = world.chance(75)
        if not device.alive:
            yield from world.wait(100)  # for a reply that is under way
        self._put(_REMOTE_VOLTS, *reversed(struct.unpack(">HH", struct.pack(">f", volts))))
        self._put(_REMOTE_WATTS, *struct.unpack(">HH", struct.pack(">i", watts)))
        yield from world.wait(1600)
        heard = device.alive and not world.held
        good = heard and 0 <= watts <= 0xFFFF
        assert [world.stored(_INPUTS, _VOLTS + n) for n in range(3)] == [
            round(volts * 10) if heard else before[0],
            watts if good else 9999 if self.on_lost == 9999 else before[1],
            round(volts * 2) + watts if good else 65535,
        ]
        if not world.held:
            reply = yield from world.ask(struct.pack(">BHH", 4, _VOLTS, 3))
            assert (reply == b"\x84\x04") == (self.on_lost == "refuse" and not good)
        device.alive = True
        yield from world.wait(1000)

    def do_write_the_setpoint(self):
        """At any moment of the polling, and perhaps while the device is away."""
        world, device, value = self.world, self.device, random.randint(1, 999)
        yield from world.wait(random.randint(0, 250))
        device.alive = world.chance(70)
        reply = yield from world.ask(struct.pack(">BHH", 6, _SETPOINT, value))
        for step in range(30):
            device.alive = device.alive or step >= 10
            assert reply[0] != 6 or world.stored("holding_registers", _SETPOINT) == value
            yield from world.wait(60)
        if reply[0] == 6:
            self.writes += 1
            words = [device.registers.get(_REMOTE_SETPOINT + n, 0) for n in range(2)]
            assert struct.pack(">HH", *words) == struct.pack(">i", value * -10)

    def check(self):
        sent = self.device.written.count(_REMOTE_SETPOINT)
        assert sent == self.writes, "each write goes once, and nothing else goes"
