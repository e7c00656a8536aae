import json
from pathlib import Path
from typing import Annotated, Any

import typer

from modboard.config.problems import printable, quoted, suggestion

from ..errors import BadUsage
from ..importing import words
from ..importing.choices import Choices, DecimalMark, Gain, Notation, Report
from ..importing.columns import ROLES
from ..importing.entries import import_entries
from ..output import JsonFlag, OutOption, config_text, deliver, errors, print_notes


def _settles(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="What the list does not say")


def import_list(
    file: Annotated[Path, typer.Argument(metavar="LIST.csv", help="A vendor's register list.")],
    poll: Annotated[str, typer.Option(help="The name of the poll table that reads the device.")],
    prefix: Annotated[str, typer.Option(help="Put before each name, such as meter2_.")] = "",
    start: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="Pack the entries from here. Default: the device's addresses."
        ),
    ] = None,
    addresses: Annotated[
        Notation | None, _settles(help="A reference is like 40001, for holding register 0.")
    ] = None,
    table: Annotated[str | None, _settles(help="holding, input, coil or discrete.")] = None,
    gain: Annotated[
        Gain | None, _settles(help="What to do with the scale column, to get the value.")
    ] = None,
    type: Annotated[str | None, _settles("--type", help="For rows with none.")] = None,
    order: Annotated[
        str | None, _settles(help="Of 32 and 64 bits: ABCD (default), CDAB, BADC or DCBA.")
    ] = None,
    not_available: Annotated[
        bool,
        _settles(
            "--not-available", help="The lowest signed and highest unsigned number mean lost."
        ),
    ] = False,
    decimal: Annotated[DecimalMark | None, _settles(help="The decimal mark in 1,000.")] = None,
    encoding: Annotated[str | None, _settles(help="A code page, such as cp1250.")] = None,
    column: Annotated[
        list[str] | None, _settles(help=f"ROLE=HEADING, for any of {', '.join(ROLES)}.")
    ] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn a vendor's register list into entries with a source."""
    if not 0 < len(poll.encode(errors="replace")) <= 64 or not poll.isprintable():
        raise BadUsage("--poll is a name of 1 to 64 bytes")
    if len(prefix.encode(errors="replace")) > 32 or not prefix.isprintable():
        raise BadUsage("--prefix is text of at most 32 bytes")
    choices = Choices(
        poll=poll,
        addresses=addresses,
        gain=gain,
        decimal=decimal,
        table=_word("--table", table, words.table_named, "holding, input, coil or discrete"),
        type=_word("--type", type, _type_named, "a type such as uint16, int32 or float32"),
        order=_word("--order", order, words.order_named, "ABCD, CDAB, BADC or DCBA"),
        encoding=encoding,
        columns=dict(map(_role_and_heading, column or ())),
        not_available=not_available,
        prefix=prefix,
        start=start,
    )
    report = Report()
    tables = import_entries(file, choices, report)
    if as_json:
        skipped = [each._asdict() for each in report.skipped]
        result = {"ok": True, "entries": tables, "skipped": skipped, "notes": report.notes}
        deliver(json.dumps(result) + "\n", out, never_over=(file,))
        return
    deliver(config_text(tables), out, never_over=(file,))
    print_notes(report.notes)
    for line, cause in report.skipped:
        errors.print(printable(f"line {line} was left out: {cause}"), style="yellow")
    errors.print(
        f"{sum(map(len, tables.values()))} imported, {len(report.skipped)} left out."
        f' Put the entries in a configuration whose "polls" has one named {quoted(poll)}.'
    )


def _word(flag: str, text: str | None, meaning_of: Any, wanted: str) -> str | None:
    meaning = None if text is None else meaning_of(text)
    if text is not None and meaning is None:
        raise BadUsage(f"{flag} takes {wanted}, not {quoted(text)}")
    return meaning


def _type_named(text: str) -> str | None:
    return text.lower() if text.lower() in (*words.WIDTHS, "string") else None


def _role_and_heading(text: str) -> tuple[str, str]:
    role, _, heading = text.partition("=")
    if role not in ROLES or not words.plain(heading):
        hint = suggestion(role, ROLES) if heading else ""
        raise BadUsage(f"--column takes ROLE=HEADING, with one of {', '.join(ROLES)}{hint}")
    return role, heading
