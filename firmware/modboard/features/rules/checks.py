"""The key `rules`, and what a rule may set."""

from modbus.model.limits import Limits
from modbus.model.values import make_codec

from ...config.problems import folded, quoted
from ..logic.checks import (
    LONGEST,
    behind,
    compile_text,
    is_one_number,
    named,
    program_ram,
    suggest,
)
from ..logic.given import format_of, from_json
from ..logic.numbers import Number
from ..logic.program import Program
from ..values import FORMAT_KEYS, LIMIT_KEYS

if False:  # for the type checker
    from collections.abc import Generator, Iterator
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_WORDS = {"on": 1, "yes": 1, "off": 0, "no": 0}  # which other keys take too
_FILLED_BY = ("formula", "adc", "ds18b20", "rate", "status")


def declare(keys: "Schema") -> None:
    text = keys.Text(LONGEST)
    either = f"a number, true, false or a formula of at most {LONGEST} characters on one line"
    rule = {
        "when": text,
        "for_ms": keys.Integer(0, 86_400_000),
        "set": keys.Named(keys.Either(either, text, keys.Number(), keys.Boolean()), 32),
    }
    keys.top("rules", keys.List(keys.Object(rule, "when", "set"), 256))


def check_with_map(review: "Review") -> "Iterator[None]":
    """A rule gains `condition` and `programs`, and whether it `fires_at_start`."""
    for index, rule in enumerate(review.config["rules"]):
        if not rule:
            continue
        path = f"rules[{index}]"
        if not rule["set"] and not review.problems.under(path + ".set"):
            review.problems.add(path + ".set", "is empty")
        rule["condition"] = yield from compile_text(review, rule["when"], path + ".when")
        rule["programs"], rule["fires_at_start"] = {}, True
        turned_on = []
        for name in sorted(rule["set"]):
            place = f"{path}.set.{name}"
            entry = yield from _target(review, name, place, rule)
            program = yield from _compile_value(review, rule["set"][name], place)
            if entry and program:
                entry.keys["is_target"] = True
                rule["programs"][name] = program
                if any(isinstance(operand, str) for operand in program["operands"]):
                    rule["fires_at_start"] = False
                elif any(_constant(review, entry, program, place)):
                    turned_on.append(name)
        for number, interlock in enumerate(review.config.get("interlocks", ())):
            both = [quoted(name) for name in turned_on if interlock and name in interlock["coils"]]
            if len(both) > 1:
                cause = f"{both[0]} and {both[1]} would both be on, against interlocks[{number}]"
                review.problems.add(path + ".set", cause)
            yield


def _target(
    review: "Review", name: str, place: str, rule: "dict[str, Any]"
) -> "Generator[None, None, Entry | None]":
    entry = named(review, name)
    if name not in review.names:
        hint = yield from suggest(name, review.names)
        review.problems.add(place, f"there is no value named {quoted(name)}{hint}")
    elif entry and not is_one_number(entry):
        review.problems.add(place, f"{quoted(name)} is text or a range, and not one number")
    elif entry:
        for source in (yield from behind(review, entry)):
            if key := _filled_by(source):
                cause = f"cannot be set: {source.path} takes its value from its {key}"
                review.problems.add(place, cause)
                return None
            if "pulse_ms" in source and rule["set"][name]:
                rule["fires_at_start"] = False
        return entry
    return None


def _filled_by(entry: "Entry") -> "str | None":
    if "pin" in entry and not entry.table.writable:
        return "pin"
    if "source" in entry and not (entry.table.writable and "input" not in entry["source"]["table"]):
        return "source"
    return ([key for key in _FILLED_BY if key in entry] + [""])[0]


def _compile_value(review: "Review", given: "Any", place: str) -> "Generator[None, None, Any]":
    if isinstance(given, str):
        if given in review.names or folded(given) not in _WORDS:
            return (yield from compile_text(review, given, place))
        given = _WORDS[folded(given)]
    number = from_json(given)
    return {"steps": [0], "operands": [[number.numerator, number.denominator]]}


def _constant(review: "Review", entry: "Entry", checked: "dict[str, Any]", place: str) -> bytearray:
    """As the entry would hold it. One that could never be written is a problem."""
    if review.problems.under(entry.path):
        return bytearray()
    program = Program(checked["steps"], [Number(*each) for each in checked["operands"]])
    format = format_of(entry, {})
    if not program.evaluate():
        review.problems.add(place, "has no result, as after a division by zero")
    elif not format.encode(program, format.scratch):
        review.problems.add(place, f"does not fit a {entry.get('type', 'uint16')} at its scale")
    elif any(key in entry for key in LIMIT_KEYS):
        codec = make_codec(False, **{key: entry[key] for key in FORMAT_KEYS if key in entry})
        if not Limits(codec, *[entry.get(key) for key in LIMIT_KEYS]).permit(format.scratch):
            review.problems.add(place, f"is outside the limits of {entry.path}")
    return format.scratch


def ram(review: "Review") -> int:
    total = 0
    for rule in review.config["rules"]:
        total += 90 + program_ram(rule["condition"])
        total += sum([program_ram(program) for program in rule["programs"].values()])
    return total
