"""Makes the rules' steps. It leaves RAM once the device has started."""

from modbus.model.hooks import LOCAL

from .rule import Action, Condition, Target

if False:  # for the type checker
    from ...device import Device
    from ...startup.setup import Setup
    from ..logic.cascade import Logic


def start(device: "Device", setup: "Setup") -> None:
    logic: Logic = device.part("cascade")
    loader, actions = logic.loader, []
    targets = {
        entry["name"]: Target(entry.table, entry.address, loader.format_of(entry))
        for entry in setup.entries("is_target")
    }
    for number, rule in enumerate(setup.config["rules"]):
        names = sorted(rule["programs"])
        programs = [loader.load(rule["programs"][name]) for name in names]
        actions.append(Action(logic, number, [targets[name] for name in names], programs))
        if len(names) > 1:  # so that the code for a write of several parts loads now
            first = targets[names[0]]
            first.table.prepare(first.address, first.format.count, first.format.scratch, 0, LOCAL)
        program = loader.load(rule["condition"])
        condition = Condition(program, actions[-1])
        logic.add(condition, program.operands)
        if rule.get("for_ms"):
            condition.for_ms = rule["for_ms"]
        elif not rule["fires_at_start"]:
            actions[-1].fires_at_start = False
        logic.call(condition)
    for action in actions:
        logic.add(action)
    logic.settle()
