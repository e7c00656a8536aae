"""Ties each formula to its entry. It leaves RAM once the device has started."""

from modbus.model.hooks import APPLY, ON_READ, QUALITY

from ..logic.given import from_json
from .coils import InterlockedFormula, PulseFormula
from .formula import Formula

if False:  # for the type checker
    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup
    from ..logic.cascade import Logic


def start(device: "Device", setup: "Setup") -> None:
    logic: Logic = device.part("cascade")
    interlocked = {name for each in setup.config.get("interlocks", ()) for name in each["coils"]}
    ranked = {entry["program"]["rank"]: entry for entry in setup.entries("program")}
    for rank in range(len(ranked)):
        entry = ranked[rank]
        formula = _make(logic, entry, entry.get("name") in interlocked)
        if not _is_acted_on(entry):
            logic.loader.last_steps.add(formula)
        _tie(device, entry, formula)
        if entry.get("name") in entry["program"]["operands"]:
            formula.own = logic.loader.operands[entry["name"]]
        logic.add(formula, [each for each in formula.program.operands if each is not formula.own])
        logic.call(formula)
    logic.settle()


def _is_acted_on(entry: "Entry") -> bool:
    """Whatever reads it has its hook by now, but for a pin."""
    has_pin = "pin" in entry or "pwm" in entry
    return has_pin or entry.table.has_hook(APPLY, entry.address, entry.size)


def _make(logic: "Logic", entry: "Entry", is_interlocked: bool) -> Formula:
    loader = logic.loader
    parts = entry.table, entry.address, loader.format_of(entry), loader.load(entry["program"])
    if "pulse_ms" in entry:
        pulse = PulseFormula(logic, *parts)
        pulse.wanted[0] = 1
        return pulse
    if is_interlocked:
        interlocked = InterlockedFormula(logic, *parts)
        for coil in logic.device.part("switchboard").coils:
            if coil.address == entry.address:
                interlocked.coil = coil
        return interlocked
    return Formula(logic, *parts)


def _tie(device: "Device", entry: "Entry", formula: Formula) -> None:
    table, on_lost = entry.table, entry.get("on_lost", "hold")
    table.add_hook(QUALITY, entry.address, entry.size, formula.quality)
    table.add_hook(APPLY, entry.address, entry.size, formula.written)
    if on_lost == "refuse":
        table.add_hook(ON_READ, entry.address, entry.size, formula.refuse)
    elif on_lost != "hold":
        formula.substitute = bytearray(len(formula.wanted))
        number = from_json(on_lost[0] if isinstance(on_lost, list) else on_lost)
        formula.format.encode(number, formula.substitute)
    for state in device.safe_states:
        if state.table is table and state.address == entry.address:
            state.has_formula = True
            if not formula.substitute:
                formula.safe_state = state
