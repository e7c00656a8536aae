"""The key `formula`, and the order in which formulas are worked out."""

from ...config.problems import quoted
from ..logic.checks import LONGEST, behind, compile_text, is_one_number, operands_of, program_ram

if False:  # for the type checker
    from collections.abc import Generator, Iterator

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_MOST = 256


def declare(keys: "Schema") -> None:
    text, others = keys.Text(LONGEST), "mirror source counter setting"
    keys.tie("discrete_inputs input_registers", "formula", text)
    keys.entry(keys.OUTPUTS, "formula", text, excludes=others)  # but it may drive a pin
    keys.can_be_lost(keys.ALL, "formula")


def check_with_map(review: "Review") -> "Iterator[None]":
    formulas: dict[str, Entry] = {}  # by path
    for entry in review.entries():
        yield
        if "formula" not in entry:
            continue
        place = entry.path + ".formula"
        if len(formulas) == _MOST:
            review.problems.add(place, f"is one too many: there may be {_MOST} formulas")
            return
        if not is_one_number(entry):
            review.problems.add(place, "gives one number, and not text or a range")
        elif program := (
            yield from compile_text(review, entry["formula"], place, entry.get("name"))
        ):
            entry.keys["program"] = program
            formulas[entry.path] = entry
            yield from _check_writers(review, entry)
    yield from _put_in_order(review, formulas)


def _check_writers(review: "Review", entry: "Entry") -> "Iterator[None]":
    if entry.table.writable:
        entry.keys["read_only"] = True
    if entry.get("failsafe", "hold") != "hold" and entry.get("on_lost", "hold") not in (
        "hold",
        "refuse",
    ):
        review.warn(f"{entry.path}.on_lost has no effect: a lost output takes its failsafe state")
        del entry.keys["on_lost"]
    for number, poll in enumerate(review.config.get("polls", ())):
        for index, command in enumerate(poll.get("commands", ()) if poll else ()):
            if command and "read" in command and command["local"] == entry.table_name:
                if -entry.size < entry.address - command["local_address"] < command.get("count", 1):
                    cause = f"would overwrite the formula of {entry.path}"
                    review.problems.add(f"polls[{number}].commands[{index}]", cause)
            yield


def _put_in_order(review: "Review", formulas: "dict[str, Entry]") -> "Iterator[None]":
    """Give each a `rank` after those that it reads. Depth first, with a stack of our own."""
    ranked = 0
    for start in review.entries("program"):
        trail: list[Entry] = []
        unread = [[formulas[start.path]]]  # for the start, and then for each on the trail
        while unread[0] or trail:
            yield
            if not unread[-1]:
                unread.pop()
                trail.pop()["program"]["rank"] = ranked
                ranked += 1
                continue
            entry = unread[-1].pop()
            if entry in trail:
                _refuse_circle(review, trail[trail.index(entry) :])
            elif "rank" not in entry["program"]:
                trail.append(entry)
                unread.append((yield from _formulas_read(review, entry, formulas)))


def _formulas_read(
    review: "Review", entry: "Entry", formulas: "dict[str, Entry]"
) -> "Generator[None, None, list[Entry]]":
    found = []
    for operand in operands_of(review, entry["program"]):
        for source in (yield from behind(review, operand)) if operand.path != entry.path else ():
            if source.path in formulas and formulas[source.path] not in found:
                found.append(formulas[source.path])
        yield
    return found


def _refuse_circle(review: "Review", circle: "list[Entry]") -> None:
    names = [quoted(each["name"]) if "name" in each else each.path for each in circle[:8]]
    way = " needs ".join(names + ["..."] * (len(circle) > 8) + names[:1])
    if len(circle) == 1:
        way += " through a mirror"
    cause = f"goes round in a circle: {way}; a formula may name only its own entry, and directly"
    review.problems.add(circle[0].path + ".formula", cause)


def ram(review: "Review") -> int:
    return sum([250 + program_ram(entry["program"]) for entry in review.entries("program")])
