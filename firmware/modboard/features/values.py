"""Entries as typed values: their limits, initial values and safe states.

A small device has none of those, and never loads the types. Other features import this module to
read and write an entry by its type. The keys are the core's, since the layout depends on them.
"""

from modbus.model.values import Value

from ..device import SafeState

if False:  # for the type checker
    from ..config import Review
    from ..device import Device
    from ..startup.plan import Entry
    from ..startup.setup import Setup

FORMAT_KEYS = ("type", "order", "scale", "count")
LIMIT_KEYS = ("min", "max", "allowed")


def ram(review: "Review") -> int:
    """Limits stay for good, as hooks, and so does a codec for each run of like entries."""
    total, previous = 0, None
    for entry in review.entries():
        if any(key in entry for key in LIMIT_KEYS):
            format = [entry.get(key) for key in FORMAT_KEYS]
            total += 130 + 20 * len(entry.get("allowed", ())) + 110 * (format != previous)
            previous = format
        if entry.get("failsafe", "hold") != "hold":
            total += 80 + entry.table.byte_count(entry.size)
    return total


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries():
        if any(key in entry for key in LIMIT_KEYS):
            value_of(setup, entry)  # which puts the limits in force
        if "value" in entry:
            value_of(setup, entry).set(entry["value"])
        if entry.get("failsafe", "off") not in ("off", "hold"):
            data = value_of(setup, entry).encode(entry["failsafe"])
            device.safe_states.append(SafeState(entry.table, entry.address, entry.size, data))


def value_of(setup: "Setup", entry: "Entry") -> Value:
    """The same one for all who ask."""
    value = setup.values.get(id(entry.keys))
    if value is None:
        options = {key: entry[key] for key in FORMAT_KEYS + LIMIT_KEYS if key in entry}
        value = setup.values[id(entry.keys)] = Value(entry.table, entry.address, **options)
    return value


def keep_names(setup: "Setup") -> None:
    """Names cost RAM, so the model has them only if a feature asks."""
    for entry in setup.entries("name"):
        setup.model.named_values[entry["name"]] = value_of(setup, entry)
