"""Printing, for people and for scripts. Users' text is never read as markup."""

import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from modboard.config.problems import printable

from .errors import Failure

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> Table:
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        result.add_column(heading, overflow="fold")
    for row in rows:
        result.add_row(*(printable(str(cell)) for cell in row))
    return result


def print_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    # In a pipe, nothing is folded, so that grep finds whole names.
    wide = Console(markup=False, highlight=False, emoji=False, width=400)
    (console if console.is_terminal else wide).print(table(headings, rows), soft_wrap=False)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        errors.print(printable(f"note: {note}"), style="yellow")


def print_failure(failure: Failure, as_json: bool) -> None:
    if as_json:
        print_json(
            {"event": "error", "ok": False, "error": str(failure), "problems": failure.problems}
        )
    errors.print(printable(f"error: {failure}"), style="red")
    for problem in failure.problems:
        errors.print(printable(f"  {problem}"))
