"""Pins, limits and mirrors, written by every kind of writer. Addresses 0 to 39."""

import random
import struct

from stateful.world import Aspect, Cell

_COILS, _REGISTERS = "coils", "holding_registers"
_WAYS = ("rtu", "rtu", "tcp", "broadcast")


class Outputs(Aspect):
    order = 10
    weights = {"do_write_coils": 4, "do_write_registers": 4, "do_read": 2}

    def configure(self):
        world = self.world
        # By address: the cell, and for a bit of a register, which bit.
        self.views = {_COILS: [], _REGISTERS: []}
        for _ in range(random.randint(2, 4)):
            self._add_register()
        for _ in range(random.randint(2, 4)):
            self._add_coil()
        for _ in range(random.randint(0, 3)):
            table = random.choice((_COILS, _REGISTERS))
            sources = [cell for cell in world.cells if cell.table == _REGISTERS or table == _COILS]
            self._add_mirror(table, random.choice(sources))

    def _add_cell(self, table, entry):
        world = self.world
        cell = Cell(world, table, len(self.views[table]))
        cell.name, cell.persist = f"{table[0]}{cell.address}", world.chance(50)
        cell.initial = entry.get("value", 0)
        cell.safe = {"hold": None, "off": 0, "on": 1}.get(entry["failsafe"], entry["failsafe"])
        entry.update(address=cell.address, name=cell.name, persist=cell.persist)
        world.config[table].append(entry)
        world.cells.append(cell)
        self.views[table].append((cell, None))
        return cell

    def _add_coil(self):
        entry = {"value": random.randint(0, 1), "failsafe": random.choice(("off", "on", "hold"))}
        cell = self._add_cell(_COILS, entry)
        if self.world.chance(75) and len(self.world.free_pins) > 4:
            cell.pin = entry["pin"] = self.world.take_pin()
            cell.invert = entry["invert"] = self.world.chance(30)

    def _add_register(self):
        entry = {"value": random.randint(0, 9), "failsafe": random.choice(("off", "hold", 3))}
        cell = self._add_cell(_REGISTERS, entry)
        if self.world.chance(50):
            cell.highest = entry["max"] = 12
        if self.world.chance(40) and len(self.world.free_pins) > 6:
            cell.pwm = entry["pwm"] = self.world.take_pin()
            entry["full_scale"] = 15

    def _add_mirror(self, table, source):
        count = 4 if table != source.table else 1
        first = len(self.views[table])
        entry = {"address": first, "count": count, "mirror": source.table}
        self.world.config[table].append(dict(entry, mirror_address=source.address))
        self.views[table] += [(source, bit if count > 1 else None) for bit in range(count)]

    def _viewed(self, table, address):
        cell, bit = self.views[table][address]
        return cell.value if bit is None else cell.value >> bit & 1

    def _span(self, table):
        first = random.randrange(len(self.views[table]))
        return first, random.randint(1, len(self.views[table]) - first)

    def _foresee(self, table, first, values):
        """The new values by cell, or None if a limit refuses them. Mirrors come last, and win."""
        new = {}
        for (cell, bit), value in zip(self.views[table][first:], values):  # noqa: B905
            old = new.get(cell, cell.value)
            new[cell] = value if bit is None else old & ~(1 << bit) | value << bit
        within = all(cell.highest is None or value <= cell.highest for cell, value in new.items())
        return new if within else None

    def _write(self, table, first, values, pdu, by):
        world = self.world
        yield from world.clear_of_timeout()
        new = None if world.held else self._foresee(table, first, values)
        reply = yield from world.ask(pdu, by)
        if by != "broadcast":
            refusal = bytes((pdu[0] | 0x80, 6 if world.held else 3))
            assert reply[0] == pdu[0] if new else reply == refusal
        self._took(new)

    def _took(self, new, by_a_master=True):
        for cell, value in (new or {}).items():
            cell.expect(value)
        if new and by_a_master:
            self.world.heard(True)

    def do_write_coils(self):
        first, count = self._span(_COILS)
        values = [random.randint(0, 1) for _ in range(count)]
        size = (count + 7) // 8
        bits = sum(value << index for index, value in enumerate(values)).to_bytes(size, "little")
        pdu = struct.pack(">BHHB", 15, first, count, size) + bits
        if count == 1 and self.world.chance(70):
            pdu = struct.pack(">BHH", 5, first, 0xFF00 * values[0])
        yield from self._write(_COILS, first, values, pdu, random.choice(_WAYS))

    def do_write_registers(self):
        yield from self.world.clear_of_timeout()
        first, count = self._span(_REGISTERS)
        values, by = [random.randint(0, 14) for _ in range(count)], random.choice(_WAYS)
        span = struct.pack(f">HHB{count}H", first, count, count * 2, *values)
        pdu = b"\x10" + span
        if by != "broadcast" and self.world.chance(25):
            pdu = b"\x17\0\0\0\1" + span
        elif count == 1 and self.world.chance(50):
            pdu = struct.pack(">BHH", 6, first, values[0])
        elif count == 1:
            pdu = struct.pack(">BHHH", 22, first, 3, values[0])
            values = [self._viewed(_REGISTERS, first) & 3 | values[0] & ~3]
        yield from self._write(_REGISTERS, first, values, pdu, by)

    def _one_write(self):
        cell = random.choice([cell for cell, _ in self.views[_COILS] + self.views[_REGISTERS]])
        value = random.randint(0, 1 if cell.table == _COILS else 14)
        return cell, value, self._foresee(cell.table, cell.address, [value])

    def do_write_from_the_page(self):
        cell, value, new = self._one_write()
        status, _ = yield from self.world.post("/api/write", {"name": cell.name, "value": value})
        assert status == (200 if new and not self.world.held else 409)
        if not self.world.held:
            self.world.heard(False)
            self._took(new)

    def do_write_from_the_app(self):
        cell, value, new = self._one_write()

        def write(device):
            try:
                device[cell.name] = value
            except ValueError:
                return False
            return True

        assert (yield from self.world.in_app(write)) == bool(new)
        self._took(new, by_a_master=False)

    def do_read(self):
        table = random.choice((_COILS, _REGISTERS))
        first, count = self._span(table)
        pdu = struct.pack(">BHH", 1 if table == _COILS else 3, first, count)
        reply = yield from self.world.ask(pdu, random.choice(("rtu", "tcp")))
        if self.world.held:
            assert reply == bytes((pdu[0] | 0x80, 6))
            return
        bits = int.from_bytes(reply[2:], "little")
        for index in range(count):
            seen = bits >> index & 1 if table == _COILS else reply[3 + index * 2]
            assert seen == self._viewed(table, first + index), (table, first + index)

    def check(self):
        bench = self.world.bench
        for cell in self.world.cells:
            assert cell.actual() == cell.value, (cell.name, cell.actual(), cell.past[-5:])
            if cell.pin is not None:
                assert bench.output(cell.pin) == cell.value ^ cell.invert, cell.name
            if cell.pwm is not None:
                assert bench.pwm(cell.pwm)[1] == cell.value * 0xFFFF // 15, cell.name
