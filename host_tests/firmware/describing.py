"""All that a plan holds, in a form that is equal on both interpreters when the plans are."""

from binascii import crc32

from modboard.plan import TABLES


def canonical(value):
    if isinstance(value, dict):
        return sorted([[str(key), canonical(each)] for key, each in value.items()])
    if isinstance(value, (list, tuple)):
        return [canonical(each) for each in value]
    return "%.12g" % value if isinstance(value, float) else value


def describe(plan):
    if getattr(plan, "problems", None):
        return {"problems": sorted(plan.problems.messages)}
    tables = [getattr(plan.model, name) for name in TABLES]
    return {
        "config": canonical(plan.config),
        "sockets": plan.sockets,
        "tables": [[list(t._ranges), crc32(t._data), list(t._spans)] for t in tables],
        "names": sorted(plan.model.named_values),
        "identity": canonical(plan.model.identity),
        "safe": [[each[1], each[3].hex()] for each in plan.safe_states],
        "saved": [[each[0].hex(), each[2], each[3]] for each in plan.saved_ranges],
        "polls": [[name, len(table.commands)] for name, table in plan.polls],
    }
