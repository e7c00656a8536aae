"""Gives each poll table the requests that the checker planned for its sources."""

from modbus.client.requests import READ_FUNCTIONS

from ..values import value_of
from .form import Form, options_of
from .polling import Read, Source, Writes

if False:  # for the type checker
    from ...device import Device
    from ...startup.plan import Entry
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    entries = {entry.path: entry for entry in setup.entries("source")}
    forms: dict[str, Form] = {}
    for table, poll in zip(device.polls, setup.config["polls"]):
        writes = None
        for request in poll.get("requests", ()):
            sources = []
            for path in request["entries"]:
                entry = entries.pop(path)
                sources.append(_make_source(setup, entry, forms))
                if entry.table.writable and not entry.get("read_only"):
                    if request["table"] not in ("coils", "holding_registers"):
                        entry.table.lock(entry.address, entry.size)
                        continue
                    if not writes:
                        writes = Writes()
                        table.add_job(writes)
                    sources[-1].work_both_ways(writes)
            table.add_job(Read(READ_FUNCTIONS[request["table"]], sources))


def _make_source(setup: "Setup", entry: "Entry", forms: "dict[str, Form]") -> Source:
    options = options_of(entry.keys, entry.table.bits)
    key = repr(sorted(options.items()))
    form = forms[key] = forms.get(key) or Form(**options)
    on_lost = entry.get("on_lost", "hold")
    return Source(value_of(setup, entry), on_lost, form, entry["source"]["address"])
