"""The map as YAML for Home Assistant's Modbus integration."""

import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from modboard.config.checker import Review
from modboard.config.problems import printable

from ...configuration import Row, rows
from ...errors import BadUsage
from ...origins import lost_behaviour
from .entities import entities, is_exported
from .hub import choose_server, connection, hub_name, scan_interval, switch_timing
from .yaml_text import item_lines

_MOST_NAMED = 5  # in one note


class Export(NamedTuple):
    text: str
    notes: list[str]  # what will not work as it stands; the text opens with them too


def export(plan: Review, path: Path, host: str | None, name: str | None) -> Export:
    if name is not None and not (0 < len(name) <= 40 and name.isprintable()):
        raise BadUsage("--name is 1 to 40 characters")
    config = plan.config
    notes: list[str] = []
    server = choose_server(config)
    unit = (server.get("units") or [config["unit"]])[0]
    link = connection(plan, server, host, notes)
    hub: dict[str, Any] = {"name": name or hub_name(config, path, host, unit), **link}
    interval = scan_interval(config, server, notes)
    exported = [row for row in rows(plan) if is_exported(row)]
    if not exported:
        notes.append("no entry has a name or a pin, and Home Assistant loads no empty hub")
    used = set()
    for row in exported:
        for platform, entity in entities(row, row.access != "read" and not server.get("read_only")):
            # The second of a pair named f is f_1, and so may be another.
            while entity["name"] in used:
                entity["name"] += "_"
            used.add(entity["name"])
            entity["unique_id"] = f"{hub['name']}_{entity['name']}"
            if name:
                entity["name"] = f"{name} {entity['name']}"
            entity |= {"slave": unit, "scan_interval": interval}
            if platform == "switches":
                entity |= switch_timing(config, row.entry, interval)
            hub.setdefault(platform, []).append(entity)
    notes += _lost_value_notes(config, exported)

    advice = ["Add this to configuration.yaml, under its one `modbus:` key."]
    if not name:
        advice.append("No two hubs may have entities of one name: for more boards, pass --name.")
    if any(row.table == "holding_registers" and row.access != "read" for row in exported):
        advice.append("Registers are sensors. To set one, use the action modbus.write_register.")
    if "host" not in hub:
        advice.append("Check `port`. Boards on one serial line share a hub: join their lists.")
    if interval < 5:
        advice.append(
            "The short scan_interval keeps the board from giving up on its master."
            " Home Assistant logs a warning for any below 5."
        )
    paragraphs = advice + [f"Note: {printable(note)}." for note in notes]
    comments = [
        f"# {line}"
        for paragraph in paragraphs
        for line in textwrap.wrap(" ".join(paragraph.split()), 98, break_on_hyphens=False)
    ]
    return Export("\n".join([*comments, "modbus:", *item_lines(hub, "  ")]) + "\n", notes)


def _lost_value_notes(config: dict[str, Any], exported: list[Row]) -> list[str]:
    """Only an exception makes an entity unavailable."""
    behaviours = [(row, lost_behaviour(config, row.table, row.entry)) for row in exported]
    hidden = [row for row, behaviour in behaviours if behaviour not in (None, "refuse")]
    replaced = [row for row, behaviour in behaviours if behaviour not in (None, "refuse", "hold")]
    totals = list(filter(_is_total, replaced))
    held = [row for row, behaviour in behaviours if behaviour == "hold" and _is_total(row)]
    notes = []
    if hidden:
        notes.append(
            'a lost value shows as unavailable only with "on_lost": "refuse", on its entry or on'
            f" the poll command that fills it; without that, these look good: {_names(hidden)}"
        )
    if totals:
        notes.append(
            "when these totals are lost, on_lost replaces them, which Home Assistant takes for a"
            f" new meter; it then counts the whole total again: {_names(totals)}"
        )
    if held:
        notes.append(
            "after the board restarts, these totals read 0 until their first reading, and Home"
            f' Assistant then counts them twice; give them "on_lost": "refuse": {_names(held)}'
        )
    return notes


def _is_total(row: Row) -> bool:
    return any(keys.get("state_class", "").startswith("total") for _, keys in entities(row, False))


def _names(some: list[Row]) -> str:
    names = ", ".join(row.name or f"{row.table} {row.address}" for row in some[:_MOST_NAMED])
    return names + (f" and {len(some) - _MOST_NAMED} more" if len(some) > _MOST_NAMED else "")
