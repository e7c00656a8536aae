"""Where an entry's value comes from, who may write it, and what it reads when it is lost."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from modboard.config.checker import Review
from modboard.startup.plan import size_of

Keys = dict[str, Any]

_ON_PINS = {
    "pin": "pin",
    "pwm": "PWM on pin",
    "adc": "ADC on pin",
    "counter": "counter on pin",
    "ds18b20": "DS18B20 on pin",
}
_WRITABLE_TABLES = ("coils", "holding_registers")
_COMPUTED = {"formula", "rate", "ds18b20"}


class _Copy(NamedTuple):
    """The part of a poll's read command that lands in an entry."""

    poll: Keys
    command: Keys
    start: int  # in the board's own table
    size: int


def origin(plan: Review, table: str, entry: Keys) -> str:
    """In words; empty for a plain value."""
    parts = [
        f"{words} {plan.pin_name(entry[key])}" for key, words in _ON_PINS.items() if key in entry
    ]
    if "mirror" in entry:
        parts.append(f"mirror of {entry['mirror']}")
    if "setting" in entry:
        parts.append(f"setting: {entry['setting']}")
    if "status" in entry:
        parts.append("status block")
    if "rate" in entry:
        parts.append(f"rate of {entry['rate']} per {entry.get('per_ms', 1000) / 1000:g} s")
    if "formula" in entry:
        parts.append(f"formula: {entry['formula']}")
    if "source" in entry:
        parts.append(_source_in_words(entry["source"]))
    parts += [_copy_in_words(copy, size_of(entry)) for copy in _copies(plan.config, table, entry)]
    return ", ".join(parts)


def is_writable(config: Keys, table: str, entry: Keys) -> bool:
    """By a master."""
    if table not in _WRITABLE_TABLES or entry.get("read_only") or entry.keys() & _COMPUTED:
        return False
    if "source" in entry:
        return entry["source"]["table"] in _WRITABLE_TABLES
    if "setting" in entry:
        return not config.get("locked")
    return all(is_writable(config, *each) for each in _mirrored(config, table, entry))


def lost_behaviour(config: Keys, table: str, entry: Keys) -> Any:
    """Its `on_lost`, wherever that is said. None for a value that is not read from anything."""
    if "on_lost" in entry:
        return entry["on_lost"]
    for copy in _copies(config, table, entry):
        return copy.command.get("on_lost", copy.poll.get("on_lost", "hold"))
    if "source" in entry:
        return "hold"
    if "mirror" in entry:
        behaviours = [lost_behaviour(config, *each) for each in _mirrored(config, table, entry)]
        hidden = [each for each in behaviours if each not in (None, "refuse")]
        return hidden[0] if hidden else "refuse" if "refuse" in behaviours else None
    drives_a_pin = table in _WRITABLE_TABLES and entry.keys() & {"pin", "pwm"}  # and reads as it is
    return "hold" if entry.keys() & {"valid", "ds18b20", "formula"} and not drives_a_pin else None


def _mirrored(config: Keys, table: str, entry: Keys) -> Iterator[tuple[str, Keys]]:
    """The entries that a mirror shows, each with its table."""
    if source := entry.get("mirror"):
        first, size = entry.get("mirror_address", entry["address"]), size_of(entry)
        if "registers" in source and "registers" not in table:
            size = -(-size // 16)
        for other in filter(None, config[source]):
            if -size_of(other) < other["address"] - first < size:
                yield source, other


def _source_in_words(source: Keys) -> str:
    words = f"{source['poll']}: {source['table']} {source['address']}"
    if "bit" in source:
        return f"{words} bit {source['bit']}"
    form = [source[key] for key in ("type", "order") if source.get(key, "ABCD") != "ABCD"]
    if source.get("scale", 1) != 1:
        form.append(f"times {source['scale']}")
    return f"{words} as {' '.join(form)}" if form else words


def _copies(config: Keys, table: str, entry: Keys) -> Iterator[_Copy]:
    for poll in config.get("polls", ()):
        for command in poll.get("commands", ()):
            if "read" in command and command["local"] == table:
                first = command["local_address"]
                start = max(first, entry["address"])
                end = min(first + command.get("count", 1), entry["address"] + size_of(entry))
                if start < end:
                    yield _Copy(poll, command, start, end - start)


def _copy_in_words(copy: _Copy, size: int) -> str:
    poll, command = copy.poll, copy.command
    device = poll.get("name") or f"unit {poll.get('unit', 1)} on {poll['client']}"
    remote = command["address"] + copy.start - command["local_address"]
    if copy.size == size:
        return f"{device}: {command['read']} {remote}"
    own = _span(copy.start, copy.size)
    return f"{device}: {command['read']} {_span(remote, copy.size)} into {own}"


def _span(start: int, count: int) -> str:
    return f"{start} to {start + count - 1}" if count > 1 else str(start)
