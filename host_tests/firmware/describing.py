"""All that a plan holds, in a form that is equal on both interpreters when the plans are."""

from binascii import crc32

from configurations import mapped
from modboard.features.saving import SavedRange
from modbus.model.model import TABLES


def canonical(value):
    if isinstance(value, dict):
        return sorted([[str(key), canonical(each)] for key, each in value.items()])
    if isinstance(value, (list, tuple)):
        return [canonical(each) for each in value]
    return "%.12g" % value if isinstance(value, float) else value


def describe(plan):
    if getattr(plan, "problems", None):
        return {"problems": sorted(plan.problems.messages)}
    device, plan = mapped(plan)
    saved = [SavedRange(entry) for entry in plan.entries("persist")]
    tables = [getattr(plan.model, name) for name in TABLES]
    return {
        "config": canonical(plan.config),
        "features": plan.features,
        "tables": [[list(t.ranges), crc32(t._data), list(t._spans)] for t in tables],
        "names": sorted(plan.model.named_values),
        "safe": [[each.address, each.data.hex()] for each in device.safe_states],
        "saved": [[each.key.hex(), each.address, each.count] for each in saved],
    }
