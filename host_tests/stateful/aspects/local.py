"""Interlocks, minimum times, pulses, a counter, a formula and a rule. Addresses 60 to 69."""

import random
import struct

from stateful.world import Aspect

_FIRST = 60
_NAMES = ("up", "down")
_SLACK_MS = 30


class Blind(Aspect):
    """Two interlocked coils, each with a mirror. The edges of their pins are what is judged."""

    order = 8
    weights = {"do_move_the_blind": 5}

    def configure(self):
        world = self.world
        self.pins = [world.take_pin(), world.take_pin()]
        self.edges = [world.bench.watch(pin) for pin in self.pins]
        self.pause_ms = random.choice((0, 40, 300))
        self.on_ms, self.off_ms = random.choice((0, 200)), random.choice((0, 250))
        self.pulse_ms = world.saves_wait_ms = random.choice((0, 700))  # of "down"
        times = {"min_on_ms": self.on_ms, "min_off_ms": self.off_ms}
        for index, name in enumerate(_NAMES):
            coil = dict(times, address=_FIRST + index, name=name, pin=self.pins[index])
            if index and self.pulse_ms:
                coil["pulse_ms"] = self.pulse_ms
            world.config["coils"].append(coil)
        mirror = {"address": _FIRST + 2, "count": 2, "mirror": "coils", "mirror_address": _FIRST}
        world.config["coils"].append(mirror)
        world.config["holding_registers"].append({"address": _FIRST, "name": "order"})
        world.config["interlocks"] = [{"coils": _NAMES, "pause_ms": self.pause_ms}]
        world.config["rules"] = [
            {"when": f"order == {index + 1}", "set": {name: True, "order": 0}}
            for index, name in enumerate(_NAMES)
        ]
        self.emergencies = []  # when no minimum time held

    def booted(self, cut_ms):
        self._wish(None)
        self.emergencies.append(cut_ms or 0)

    def tripped(self):
        self._wish(None)
        self.emergencies.append(self.world.now)

    def _wish(self, index):
        self.wished, self.wished_ms = index, self.world.now

    def _took(self, index, level):
        if level or self.wished == index:
            self._wish(index if level else None)

    def do_move_the_blind(self):
        world, index, level = self.world, random.randint(0, 1), int(self.world.chance(75))
        way = random.choice(("rtu", "tcp", "broadcast", "mirror", "rule", "page", "app"))
        if way == "app":
            yield from world.in_app(lambda device: device.__setitem__(_NAMES[index], level))
        elif way == "page":
            body = {"name": _NAMES[index], "value": level}
            assert (yield from world.post("/api/write", body))[0] == (409 if world.held else 200)
        elif way == "rule":
            level = 1
            yield from world.ask(struct.pack(">BHH", 6, _FIRST, index + 1))
        else:
            address = _FIRST + index + 2 * (way == "mirror")
            pdu = struct.pack(">BHH", 5, address, 0xFF00 * level)
            yield from world.ask(pdu, "rtu" if way == "mirror" else way)
        if way == "app" or not world.held:
            self._took(index, level)
        if way != "app" and not world.held:
            world.heard(True)
        yield from world.wait(random.choice((5, 100, 600)))

    def do_ask_for_both(self):
        pdu = struct.pack(">BHHBB", 15, _FIRST + random.randint(0, 2), 2, 1, 3)
        reply = yield from self.world.ask(pdu, random.choice(("rtu", "tcp")))
        assert reply == bytes((0x8F, 6 if self.world.held else 3))

    def check(self):
        world = self.world
        levels = [world.stored("coils", _FIRST + index) for index in (0, 1)]
        assert levels == [world.bench.output(pin) for pin in self.pins]
        self._check_edges()
        age_ms = world.now - self.wished_ms
        longest_wait_ms = self.on_ms + self.pause_ms + self.off_ms + _SLACK_MS
        if self.wished == 1 and self.pulse_ms and age_ms > self.pulse_ms - _SLACK_MS:
            assert age_ms < self.pulse_ms + longest_wait_ms or levels == [0, 0], "a long pulse"
        elif age_ms > longest_wait_ms:
            assert levels == [self.wished == 0, self.wished == 1], (self.wished, self.edges)

    def _check_edges(self):
        edges = sorted([(at / 1000, high, n) for n in (0, 1) for at, high in self.edges[n]])
        latest = [-1e9, -1e9]
        for number, (at, high, index) in enumerate(edges):
            assert high == (not number & 1), f"both are on at {at}"
            if high:
                assert at - latest[1 - index] >= self.pause_ms, f"no pause at {at}"
                assert at - latest[index] >= self.off_ms, f"no rest at {at}"
            elif all(abs(at - each) > 150 for each in self.emergencies):
                assert at - latest[index] >= self.on_ms, f"off too soon at {at}"
            latest[index] = at


class Meter(Aspect):
    """A saved counter, and a formula on it that a total of 0 loses."""

    order = 9

    def configure(self):
        world = self.world
        self.pin, self.past = world.take_pin(), [(-1e9, 0)]
        meter = {"address": _FIRST + 1, "name": "meter", "counter": self.pin, "pull": "down"}
        world.config["holding_registers"].append(dict(meter, persist=True))
        share = {"address": _FIRST, "formula": "60000 // meter", "on_lost": 65535}
        world.config["input_registers"].append(share)

    def _total(self):
        return self.world.sampled("holding_registers", _FIRST + 1)

    def _expect(self, total):
        self.past.append((self.world.now, total))

    def booted(self, cut_ms):
        world = self.world
        surely_saved = (cut_ms or 0) - world.config["storage"]["delay_ms"] - 250
        surely_saved -= world.saves_wait_ms
        allowed = [total for at, total in self.past if at <= surely_saved][-1:]
        allowed += [total for at, total in self.past if at > surely_saved]
        assert self._total() in allowed, (self._total(), cut_ms, self.past[-5:])
        self.past = [(-1e9, self._total())]

    def do_count(self):
        for _ in range(random.randint(1, 20)):
            self._expect(self.past[-1][1] + 1)
            for level in (True, False):
                self.world.bench.drive(self.pin, level)
                yield from self.world.wait(1)

    def do_preset(self):
        total = random.choice((0, 7, 30000))
        if (yield from self.world.ask(struct.pack(">BHH", 6, _FIRST + 1, total)))[0] == 6:
            self._expect(total)

    def check(self):
        at, total = self.past[-1]
        assert self._total() == total
        if self.world.now - at > 100:
            share = self.world.stored("input_registers", _FIRST)
            assert share == (60000 // total if total else 65535)
