"""Gives each poll table the requests that the checker planned for its sources."""

from modbus.client.requests import READ_FUNCTIONS

from ..values import FORMAT_KEYS, value_of
from .form import Form, options_of
from .polling import Read, Source

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    entries = {entry.path: entry for entry in setup.entries("source")}
    shared: dict[str, Any] = {}  # codecs and forms, of which most values have the same
    for table, poll in zip(device.polls, setup.config["polls"]):
        for request in poll.get("requests", ()):
            sources = [
                _make_source(setup, entries.pop(path), shared) for path in request["entries"]
            ]
            table.add_job(Read(READ_FUNCTIONS[request["table"]], sources))


def sources_of(table: "Any", setup: "Setup", word: str) -> "list[Source]":
    """Those of a poll table whose entries the checker has listed under that word."""
    paths = set(setup.config[word])
    values = {id(value_of(setup, each)) for each in setup.entries("source") if each.path in paths}
    reads = [job for job in table.commands if isinstance(job, Read)]
    return [source for job in reads for source in job.sources if id(source.value) in values]


def _make_source(setup: "Setup", entry: "Entry", shared: "dict[str, Any]") -> Source:
    value, options = value_of(setup, entry), options_of(entry.keys, entry.table.bits)
    own = repr([entry.table.bits] + [entry.get(key) for key in FORMAT_KEYS])
    value.codec = shared.setdefault(own, value.codec)
    key = repr(sorted(options.items()))
    form = shared[key] = shared.get(key) or Form(**options)
    return Source(value, entry.get("on_lost", "hold"), form, entry["source"]["address"])
