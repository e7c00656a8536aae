from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from modboard.config.checker import Review
from modboard.config.problems import printable
from modbus.model.model import TABLES

from ..bundle import find_app
from ..configuration import checked
from ..errors import Failure
from ..exports.tabular import records
from ..memory_advice import default_frozen, review_memory
from ..output import JsonFlag, columns_in_use, console, print_json, print_table

ConfigArgument = Annotated[Path, typer.Argument(help="The configuration file.")]
_COLUMNS = (
    *("table", "address", "size", "name", "type", "unit_of_measurement"),
    *("access", "source", "description"),
)


def check(
    config: ConfigArgument,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="Count RAM for an image built with manifest.py.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Check a configuration, and summarise it."""
    plan = checked(config)
    if _has_wi_fi_for_the_page_alone(plan.config):
        plan.notes.append('nothing listens on port 502: "servers" has no {"transport": "tcp"}')
    image = default_frozen(plan) if frozen else None
    ram = review_memory(plan, image, has_app=bool(find_app(config, None)))
    if strict and plan.warnings:
        problems = [f"warning: {warning}" for warning in plan.warnings]
        raise Failure(f"{config} has warnings, and --strict allows none", problems)
    entries = [
        {key: "" if record[key] is None else record[key] for key in _COLUMNS}
        for record in records(plan)
    ]
    summary = {"board": plan.board["name"], "unit": plan.config["unit"], "roles": _roles(plan)}
    if as_json:
        remarks = {"notes": plan.notes, "warnings": plan.warnings}
        print_json({"ok": True, **summary, "ram": asdict(ram), "map": entries, **remarks})
        return
    console.print(f"{config} is good: board {summary['board']}, unit {summary['unit']}")
    for role in summary["roles"]:
        console.print(f"  {role}")
    console.print(
        f"  RAM: about {round(ram.running / 1024)} kB of {plan.board['heap_kb']}, and"
        f" {round(ram.most() / 1024)} kB at the most"
    )
    if entries:
        console.print()
        print_table(*columns_in_use(entries))
    for note in plan.notes:
        console.print(f"{'warning' if note in plan.warnings else 'note'}: {note}", style="yellow")


def _has_wi_fi_for_the_page_alone(config: dict[str, Any]) -> bool:
    roles = [*config["servers"], *config.get("clients", {}).values()]
    is_serial = all("line" in role for role in roles)
    return is_serial and "web" in config and "ssid" in config["network"]


def _roles(plan: Review) -> list[str]:
    config = plan.config
    roles = [f"server: {_endpoint(plan, server)}" for server in config["servers"]]
    for name, client in config.get("clients", {}).items():
        roles.append(f"client {name}: {_endpoint(plan, client)}")
    for poll in config.get("polls", ()):
        roles.append(_poll(plan, poll))
    for route in config.get("routes", ()):
        roles.append(f"route: {len(route['units'])} units through {route['client']}")
    for interlock in config.get("interlocks", ()):
        names = printable(", ".join(interlock["coils"]))
        roles.append(f"interlock: {names}, with a pause of {interlock.get('pause_ms', 0)} ms")
    for rule in config.get("rules", ()):
        held = f" for {rule['for_ms']} ms" if rule.get("for_ms") else ""
        roles.append(
            printable(f"rule: when {rule['when']}{held}, set {', '.join(sorted(rule['set']))}")
        )
    if "web" in config:
        roles.append(f"web page: port {config['web']['port']}")
    if "update" in config:
        roles.append(f"updates: port {config['update']['port']}")
    return roles


def _poll(plan: Review, poll: dict[str, Any]) -> str:
    name = poll.get("name")
    entries = (entry for table in TABLES for entry in plan.config[table])
    sources = [entry["source"] for entry in entries if "source" in entry]
    counts = {
        "commands": len(poll.get("commands", ())),
        "sources": sum(source["poll"] == name for source in sources),
    }
    work = "".join(f", {count} {kind}" for kind, count in counts.items() if count)
    title = f"poll {name}" if name else "poll"
    return f"{title}: unit {poll.get('unit', 1)} through {poll['client']}{work}"


def _endpoint(plan: Review, role: dict[str, Any]) -> str:
    if "line" not in role:
        return f"{role['transport']} {role.get('host', 'on')} port {role.get('port', 502)}"
    line = plan.config["serial"][role["line"]]
    parity = line.get("parity", "even")[0].upper()
    character = f"{line.get('data_bits', 8)}{parity}{line.get('stop_bits', 1)}"
    return f"{role['transport']} on {role['line']}, {line.get('baud', 19200)} {character}"
