"""The keys and checks for sources, and the plan of the requests that fetch them."""

from heapq import heappop, heappush

from modbus.client.requests import CANNOT_READ
from modbus.model.codec import Codec

from ...config.problems import quoted, suggestion
from .form import Form, ratio, remote_codec

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_OTHER_ORIGINS = "mirror formula adc counter rate ds18b20 setting status persist"
_LONGEST_WRITE = {"coils": 1968, "holding_registers": 123}


def declare(keys: "Schema") -> None:
    number = keys.Number()
    source = {
        "poll": keys.NAME,
        "table": keys.TABLE,
        "address": keys.ADDRESS,
        "type": keys.TYPE,
        "order": keys.ORDER,
        "scale": number,
        "bit": keys.Integer(0, 63),
        "not_available": keys.Either(
            "a number, or a list of up to 8", number, keys.List(number, 8)
        ),
    }
    shape = keys.Object(source, "poll", "table", "address")
    keys.entry(keys.ALL, "source", shape, excludes=_OTHER_ORIGINS)  # no tie: it may drive a pin
    keys.entry("discrete_inputs", "source", shape, excludes="pin")
    keys.can_be_lost(keys.ALL, "source")


def ram(review: "Review") -> int:
    requests = sum([len(poll.get("requests", ())) for poll in review.config["polls"]])
    each = 60 if "web" in review.config else 190  # the page counts a Value for every entry
    return each * len(list(review.entries("source"))) + 100 * requests


def check(review: "Review") -> "Iterator[None]":
    """A poll with sources gains `requests`: each has a table, a range, and its entries' paths."""
    polls = review.config.get("polls", ())
    numbers: dict[str, list[int]] = {}
    for number, poll in enumerate(polls):
        if poll and "name" in poll:
            numbers.setdefault(poll["name"], []).append(number)
    wanted: list[Any] = []  # a heap, since MicroPython's sort is quadratic on sorted input
    for entry in review.entries("source"):
        source, place = entry["source"], entry.path + ".source"
        name = source["poll"]
        if len(numbers.get(name, ())) > 1:
            review.problems.add(place + ".poll", f"two polls are named {quoted(name)}")
        elif name not in numbers:
            if None not in polls:  # or else that may be the one, and is reported already
                cause = f"there is no poll named {quoted(name)}{suggestion(name, numbers)}"
                review.problems.add(place + ".poll", cause)
        elif not review.problems.under(entry.path):
            number = numbers[name][0]
            if size := _check_source(review, entry, polls[number]):
                heappush(wanted, (number, source["table"], source["address"], size, entry.path))
        yield
    while wanted:
        number, table, address, size, path = heappop(wanted)
        _plan(polls[number], table, address, size, path)
        yield


def check_with_map(review: "Review") -> "Iterator[None]":
    """A command that reads into a sourced entry would fight with its source."""
    for number, poll in enumerate(review.config.get("polls", ())):
        for index, command in enumerate(poll.get("commands", ()) if poll else ()):
            if command and "read" in command:
                first, count = command["local_address"], command.get("count", 1)
                for entry in review.entries("source", command["local"]):
                    if -entry.size < entry.address - first < count:
                        cause = f"would overwrite {entry.path}, which has a source"
                        review.problems.add(f"polls[{number}].commands[{index}]", cause)
                    yield


def _plan(poll: "dict[str, Any]", table: str, address: int, size: int, path: str) -> None:
    requests = poll.setdefault("requests", [])
    last = requests[-1] if requests else None
    if not (
        last
        and last["table"] == table
        and address - last["address"] - last["count"] <= poll.get("max_gap", 0)
        and address + size - last["address"] <= _longest_read(poll, table)
    ):
        last = {"table": table, "address": address, "count": 0, "entries": []}
        requests.append(last)
    last["count"] = max(last["count"], address + size - last["address"])
    last["entries"].append(path)


def _longest_read(poll: "dict[str, Any]", table: str) -> int:
    return poll.get("max_registers", 125) if "registers" in table else poll.get("max_bits", 2000)


def _works_both_ways(entry: "Entry") -> bool:
    writable = entry.table.writable and not entry.get("read_only")
    return writable and entry["source"]["table"] in _LONGEST_WRITE


def _check_source(review: "Review", entry: "Entry", poll: "dict[str, Any]") -> int:
    """Give how many of the device's addresses it takes, or 0 if it cannot be read."""
    source, place = entry["source"], entry.path + ".source"
    if not 1e-30 <= entry.get("scale", 1) <= 1e30 or entry.size > 0x10000:
        return 0  # which the entry's own check says
    if entry.table.bits and "scale" in source:
        review.problems.add(place + ".scale", "means nothing for a bit")
        return 0
    for key, cause in _mismatches(entry):
        review.problems.add(f"{place}.{key}", cause)
        return 0
    try:
        codec, scale = remote_codec(entry.keys, entry.table.bits)
    except ValueError as error:
        review.problems.add(place, str(error))
        return 0
    table, address, size = source["table"], source["address"], codec.registers
    longest = _longest_read(poll, table)
    if _works_both_ways(entry):
        longest = min(longest, _LONGEST_WRITE[table])
    transport = review.config.get("clients", {}).get(poll["client"], {}).get("transport", "tcp")
    if "bit" in source and ("int" not in codec.type or source["bit"] >= size * 16):
        review.problems.add(place + ".bit", f"a {codec.type} has no bit {source['bit']}")
    elif size > longest:
        cause = (
            f"takes {size} addresses, and one request carries {longest}: make it several entries"
        )
        review.problems.add(place, cause)
    elif address + size > 0x10000:
        review.problems.add(place + ".address", "would end past the last address, 65535")
    elif poll.get("unit") == 0 and transport not in ("tcp", "udp"):
        review.problems.add(place + ".poll", CANNOT_READ)
    elif _works_both_ways(entry) and not _can_go_safe(entry, codec, scale):
        review.problems.add(entry.path + ".failsafe", f"does not fit the source's {codec.type}")
    else:
        _clean_codes(review, source, codec, place + ".not_available")
        _inherit_on_lost(entry, poll)
        _call_for_features(review.config, entry, codec)
        return size
    return 0


def _can_go_safe(entry: "Entry", codec: "Any", scale: float) -> bool:
    """A safe state is written to the device too."""
    if entry.table.bits or "bit" in entry["source"] or entry.get("failsafe", "off") == "off":
        return True
    try:
        own = Codec(**{key: entry[key] for key in ("type", "scale", "count") if key in entry})
        data = own.encode(entry["failsafe"])
    except (ValueError, OverflowError):
        return True  # it is "hold", or the entry's own check says what is wrong
    try:
        Form(own, codec, ratio(entry.get("scale", 1), scale)).convert(data, 0, own.count)
    except (ValueError, OverflowError):
        return False
    return True


def _call_for_features(config: "dict[str, Any]", entry: "Entry", codec: "Any") -> None:
    """What few entries need is a feature of its own, which the others then do not pay for."""
    if _works_both_ways(entry):
        config.setdefault("two_way", []).append(entry.path)
    elif entry.table.writable:
        entry.keys["read_only"] = True
    types = (codec.type, "bool" if entry.table.bits else entry.get("type", "uint16"))
    if "float64" in types and not (
        "float32" in types or "bool" in types or "bit" in entry["source"]
    ):
        config.setdefault("doubles", []).append(entry.path)


def _mismatches(entry: "Entry") -> "Iterator[tuple[str, str]]":
    source = entry["source"]
    text = entry.get("type") == "string"
    if "registers" not in source["table"]:
        for key in ("type", "order", "scale", "bit", "not_available"):
            if key in source:
                yield key, f"is for registers, not {source['table']}"
        if text:
            yield "table", "holds bits, which cannot become a string"
    if "type" in source and text != (source["type"] == "string"):
        yield "type", "a string converts only to a string"
    for key in ("scale", "bit", "not_available") if text else ():
        if key in source:
            yield key, "is for numbers only"
    if not 1e-30 <= abs(source.get("scale", 1)) <= 1e30:
        yield "scale", "must be from 1e-30 to 1e30, or as much below zero"
    if "bit" in source and "scale" in source:
        yield "scale", "cannot go with bit"
    if "bit" in source and entry.get("count", 1) > 1:
        yield "bit", "is one value, so the entry can have no count"


def _clean_codes(review: "Review", source: "dict[str, Any]", codec: "Any", place: str) -> None:
    """Manuals give a code as its bits, 0x8000, as often as by its value, -32768."""
    if "not_available" not in source:
        return
    given, single = source["not_available"], Codec(codec.type)
    span = 1 << single.width * 16
    codes = source["not_available"] = []
    for code in given if isinstance(given, list) else [given]:
        if "int" in codec.type and isinstance(code, int) and -span // 2 <= code < span:
            code %= span
            code -= span if codec.type[0] == "i" and code >= span // 2 else 0
        try:
            codes.append(single.decode(single.encode(code)))
        except (ValueError, OverflowError) as error:
            review.problems.add(place, f"{error}; give the code as it is stored, before scaling")


def _inherit_on_lost(entry: "Entry", poll: "dict[str, Any]") -> None:
    on_lost = poll.get("on_lost", "hold")
    if on_lost == "clear":
        on_lost = "" if entry.get("type") == "string" else 0
    elif entry.table.bits and isinstance(on_lost, int):
        on_lost = on_lost > 0
    if on_lost != "hold":
        entry.keys.setdefault("on_lost", on_lost)
