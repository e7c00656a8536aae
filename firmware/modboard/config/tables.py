"""Checks the four tables: names, pins and overlaps. It lays them out, without values."""

from modbus.model.model import TABLES

from .entries import check_keys, check_values
from .problems import numbering_hint, quoted

if False:  # for the type checker
    from collections.abc import Generator, Iterator

    from ..startup.plan import Entry
    from . import Review
    from .schema import EntryKey, Schema


def check_tables(review: "Review", schema: "Schema") -> "Iterator[None]":
    # The user's entries first: a default's name, or a default input's pin, gives way to them.
    for name in sorted(TABLES, key=lambda name: (name in review.inherited, name)):
        for entry in review.entries(tables=name):
            if not (yield from _check_entry(review, entry, schema.entry_keys[name])):
                review.config[name][entry.index] = None
            yield
        yield from _lay_out(review, name)


def _check_entry(
    review: "Review", entry: "Entry", known: "dict[str, EntryKey]"
) -> "Generator[None, None, bool]":
    if not check_keys(review, entry, known):
        return False
    inherited = entry.table_name in review.inherited
    for key in sorted(entry.keys):
        check, role = known[key].check, known[key].pin_role
        if check:
            check(review, entry)
        if role == "input" and inherited and review.wiring.is_taken(entry[key]):
            review.notes.append(f"the board's default {entry.path} is left out: its pin is in use")
            return False
        if role:
            review.wiring.claim(entry.keys, key, role, entry.path)
    yield from check_values(review, entry)
    name, place = entry.get("name"), entry.path + ".name"
    if name in review.names:
        if not inherited:
            review.problems.add(place, f"{quoted(name)} is used twice: {review.names[name]} has it")
        del entry.keys["name"]
    elif name == "":
        review.problems.add(place, "is empty")
    elif name:
        review.names[name] = entry.path
    return True


def _lay_out(review: "Review", name: str) -> "Iterator[None]":
    previous = None
    for entry in review.by_address(name):
        yield
        first = entry.address
        if first + entry.size > 0x10000:
            last = first + entry.size - 1
            cause = f"would end at {last}, past the last address, 65535{numbering_hint(first)}"
        elif previous and first < previous.address + previous.size:
            cause = f"{_label(entry)} overlaps {previous.path} {_label(previous)}"
        else:
            if not previous and first % 10000 == 1 and numbering_hint(first):
                review.warn(f"{entry.path} starts the table{numbering_hint(first)}")
            if "mirror" not in entry:
                entry.table.add(first, entry.size)
            previous = entry
            continue
        review.problems.add(entry.path, cause)
        review.config[name][entry.index] = None


def _label(entry: "Entry") -> str:
    first, last = entry.address, entry.address + entry.size - 1
    span = f"address {first}" if first == last else f"addresses {first} to {last}"
    return f"({quoted(entry['name'])}, {span})" if "name" in entry else f"({span})"
