"""Makes the poll tables. The library's own checks say what is wrong with a command."""

import gc

from modbus.core.platform import MICROPYTHON

if False:  # for the type checker
    from typing import Any

    from . import Plan, Report


class _FutureClient:
    """All that a poll table asks of its client before it starts. The real one needs hardware."""

    def __init__(self, transport: str) -> None:
        self.bus = transport not in ("tcp", "udp")


def build_polls(plan: "Plan", report: "Report") -> None:
    """Each command replaces its description, so that the two are never all in RAM at once."""
    plan.uses_values = True
    _compact(plan.config["polls"])
    from modbus.master.poll import PollTable  # only now is there room for it

    for number, poll in enumerate(plan.config["polls"]):
        if not poll:
            continue
        name, descriptions = poll.pop("client"), poll.pop("commands")
        client: Any = _FutureClient(plan.config["clients"][name]["transport"])
        try:
            table = PollTable(client, plan.model, **poll)
        except ValueError as error:
            report(f"polls[{number}].health", str(error), poll["health"]["local_address"])
            continue
        plan.polls.append((name, table))
        for index, packed in enumerate(descriptions):
            descriptions[index] = None
            _tidy_heap(index)
            if not packed:
                continue
            description = _unpack(packed)
            try:
                table.add(**description)
            except ValueError as error:
                address = description["local_address"]
                if f" {address} to " not in str(error):  # it is about something else
                    address = None
                report(f"polls[{number}].commands[{index}]", str(error), address)


def _compact(polls: "list[Any]") -> None:
    """Parsing strews the descriptions over the whole heap. Smaller copies settle at its start."""
    shared: dict[Any, Any] = {}
    for poll in polls:
        descriptions = poll["commands"] if poll else []
        for index, description in enumerate(descriptions):
            _tidy_heap(index)
            descriptions[index] = _pack(description, shared)


def _tidy_heap(index: int) -> None:
    """MicroPython moves nothing, so what is made among much garbage stays spread out."""
    if MICROPYTHON and not index % 16:
        gc.collect()


def _pack(value: "Any", shared: "dict[Any, Any]") -> "Any":
    """An object becomes its keys and then its values. Equal keys and texts are stored once."""
    if isinstance(value, dict):
        keys = tuple(value)
        return tuple([shared.setdefault(keys, keys)] + [_pack(value[key], shared) for key in keys])
    return shared.setdefault(value, value) if isinstance(value, str) else value


def _unpack(value: "Any") -> "Any":
    if isinstance(value, tuple):
        return {key: _unpack(item) for key, item in zip(value[0], value[1:])}
    return value
