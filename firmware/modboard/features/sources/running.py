"""Gives each poll table the requests that the checker planned for its sources."""

from modbus.client.requests import READ_FUNCTIONS

from ..values import FORMAT_KEYS, value_of
from .form import Form, ratio, remote_codec
from .polling import Read, Source

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup

_FORM_KEYS = ("table", "type", "order", "scale", "bit", "not_available")


def start(device: "Device", setup: "Setup") -> None:
    """Each source replaces its description, to leave room for the features that start later."""
    entries = {entry.path: entry for entry in setup.entries("source")}
    shared: dict[str, Form] = {}  # most values have the same form as others
    for table, poll in zip(device.polls, setup.config["polls"]):
        for request in poll.pop("requests", ()):
            sources = [
                _make_source(setup, entries.pop(path), shared) for path in request["entries"]
            ]
            table.add_job(Read(READ_FUNCTIONS[request["table"]], sources))


def sources_of(table: "Any", setup: "Setup", word: str) -> "list[Source]":
    """Those of a poll table whose entries the checker has listed under that word."""
    paths = set(setup.config[word])
    values = {id(value_of(setup, each)) for each in setup.entries() if each.path in paths}
    reads = [job for job in table.commands if isinstance(job, Read)]
    return [source for job in reads for source in job.sources if id(source.value) in values]


def _make_source(setup: "Setup", entry: "Entry", shared: "dict[str, Form]") -> Source:
    value, source = value_of(setup, entry), entry["source"]
    own = [entry.table.bits] + [entry.get(key) for key in FORMAT_KEYS]
    key = repr(own + [source.get(key) for key in _FORM_KEYS])
    if key not in shared:
        codec, scale = remote_codec(entry.keys, entry.table.bits)
        odd = source.get("bit"), source.get("not_available", ())
        shared[key] = Form(codec, value.codec, ratio(scale, entry.get("scale", 1)), *odd)
    value.codec = shared[key].to
    del entry.keys["source"]
    return Source(value, entry.keys.pop("on_lost", "hold"), shared[key], source["address"])
