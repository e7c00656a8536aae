import json
from enum import Enum
from typing import Annotated

import typer

from ..configuration import checked
from ..errors import BadUsage
from ..exports import home_assistant, tabular
from ..output import JsonFlag, OutOption, deliver, print_notes, print_table
from .check import ConfigArgument


class Format(str, Enum):
    TABLE = "table"
    MARKDOWN = "markdown"
    CSV = "csv"
    HOME_ASSISTANT = "home-assistant"


_BY_SUFFIX = {
    ".md": Format.MARKDOWN,
    ".csv": Format.CSV,
    ".yaml": Format.HOME_ASSISTANT,
    ".yml": Format.HOME_ASSISTANT,
}


def register_map(
    config: ConfigArgument,
    form: Annotated[
        Format | None, typer.Option("--format", help="Default: a table, or as --out ends.")
    ] = None,
    out: OutOption = None,
    host: Annotated[
        str | None, typer.Option(help="For Home Assistant: the board's address, or serial port.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(help="For Home Assistant: the hub's name, and the start of each entity's."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Export the register map."""
    if form and as_json:
        raise BadUsage("choose either --format or --json")
    form = form or _BY_SUFFIX.get(out.suffix.lower() if out else "", Format.TABLE)
    if form is not Format.HOME_ASSISTANT and (host, name) != (None, None):
        raise BadUsage("--host and --name are for --format home-assistant")
    plan = checked(config)
    entries = tabular.records(plan)
    if as_json:
        text = json.dumps({"ok": True, "map": entries}) + "\n"
    elif form is Format.CSV:
        text = tabular.as_csv(entries)
    elif form is Format.MARKDOWN:
        text = tabular.as_markdown(entries)
    elif form is Format.HOME_ASSISTANT:
        export = home_assistant.export(plan, config, host, name)
        print_notes(export.notes)
        text = export.text
    elif out:
        raise BadUsage("with --out, choose a --format: markdown, csv or home-assistant")
    else:
        columns = tabular.used_columns(entries)
        cells = [["" if entry[key] is None else entry[key] for key in columns] for entry in entries]
        print_table([key.removesuffix("_of_measurement") for key in columns], cells)
        return
    deliver(text, out, never_over=(config,))
