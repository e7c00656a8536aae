"""Lays out the four tables, and gives each range its mirror, type, value and safe state."""

from heapq import heappop, heappush

from . import TABLES

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from . import Plan, Report

_FORMAT = ("type", "order", "scale", "count")
_LIMITS = ("min", "max", "allowed")


def size_of(config: "dict[str, Any]", entry: "dict[str, Any]") -> int:
    if "status" in entry:
        from ..status import block_size

        return block_size(len(config["servers"]))
    bits = entry.get("type", "")[-2:]
    return entry.get("count", 1) * (4 if bits == "64" else 2 if bits == "32" else 1)


def by_address(entries: "list[Any]") -> "Iterator[int]":
    """The indexes, through a heap, since MicroPython's sort is quadratic on sorted input."""
    queue: list[int] = []
    for index, entry in enumerate(entries):
        if entry:
            heappush(queue, entry["address"] << 12 | index)
    while queue:
        yield heappop(queue) & 0xFFF


def build_tables(plan: "Plan", keep_names: bool, report: "Report") -> None:
    config = plan.config
    for name in TABLES:
        table, entries = getattr(plan.model, name), config[name]
        table.reserve(sum([size_of(config, entry) for entry in entries if entry]))
        for index in by_address(entries):
            if "mirror" not in entries[index]:
                table.add(entries[index]["address"], size_of(config, entries[index]))
    for mirrors in (False, True):  # a mirror's source must be there before it
        for name in TABLES:
            for index, entry in enumerate(config[name]):
                if entry and ("mirror" in entry) == mirrors:
                    _describe(plan, name, index, keep_names, report)
    _add_extras(plan, report)


def _describe(plan: "Plan", name: str, index: int, keep_names: bool, report: "Report") -> None:
    table, entry = getattr(plan.model, name), plan.config[name][index]
    address, count = entry["address"], size_of(plan.config, entry)
    key = ".mirror"
    try:
        if "mirror" in entry:
            start = entry.get("mirror_address", address)
            table.mirror(address, count, getattr(plan.model, entry["mirror"]), start)
        key = ""
        value = _make_value(plan, table, entry, keep_names)
        key = ".value"
        if "value" in entry:
            value.set(entry["value"])
        key = ".failsafe"
        state = entry.get("failsafe", "hold")
        if state != "hold":
            data = bytes(table.byte_count(count)) if state == "off" else value.encode(state)
            plan.safe_states.append((table, address, count, data))
    except ValueError as error:
        report(f"{name}[{index}]{key}", str(error), None)
    except OverflowError:
        report(f"{name}[{index}]{key}", "a number is too large for this scale", None)
    except IndexError as error:
        report(f"{name}[{index}]{key}", f"in {entry['mirror']}, {error}", start)
    if entry.get("read_only"):
        table.lock(address, count)
    if entry.get("persist"):
        plan.saved_ranges.append((_storage_key(name, entry), table, address, count))


def _make_value(plan: "Plan", table: "Any", entry: "dict[str, Any]", keep_names: bool) -> "Any":
    """None for a plain range, which is how a small device avoids loading the types at all."""
    named = keep_names and "name" in entry
    limited = any(key in entry for key in _LIMITS)
    encodes = "value" in entry or entry.get("failsafe", "off") not in ("off", "hold")
    if not (named or limited or encodes or "scale" in entry):
        return None
    from modbus.model.values import Value

    options = {key: entry[key] for key in _FORMAT + _LIMITS if key in entry}
    value = Value(table, entry["address"], **options)
    plan.uses_values = plan.uses_values or limited
    if named:
        plan.model.named_values[entry["name"]] = value
    return value


def _storage_key(table: str, entry: "dict[str, Any]") -> bytes:
    """A named value follows its name; any other stays at its address, and on its pin.

    If what the bytes mean changes, so does the key, and the old value is not used.
    """
    if "name" in entry:
        where = "=" + entry["name"]
    else:
        where = f"@{entry['address']}:{entry.get('pin', entry.get('pwm', ''))}"
    meaning = (entry.get("type", "uint16"), entry.get("order", "ABCD"), entry.get("scale", 1))
    return ("%s %s %s %.6g %s" % ((table[0],) + meaning + (where,))).encode()


def _add_extras(plan: "Plan", report: "Report") -> None:
    config, model = plan.config, plan.model
    model.identity = identity = dict(config.get("identity", ()))
    for index, text in enumerate(identity.pop("extended", ())):
        identity[0x80 + index] = text
    for index, file in enumerate(config.get("files", ())):
        try:
            if file:
                model.add_file(file["number"], file["count"])
        except ValueError as error:
            report(f"files[{index}].number", str(error), None)
    status = config.get("exception_status", {})
    model.exception_status = status.get("value", 0)
    if "table" in status and "address" in status:
        from ..exception_status import mapped_status

        try:
            model.exception_status = mapped_status(
                getattr(model, status["table"]), status["address"]
            )
        except IndexError as error:
            report("exception_status.address", str(error), status["address"])
