"""Printing, for people and for scripts. Users' text is never read as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from modboard.config.problems import printable

from .errors import Failure
from .saving import save

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
OutOption = Annotated[Path | None, typer.Option(help="The file to write. Default: print it.")]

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


def columns_in_use(
    records: Sequence[dict[str, Any]], always: Sequence[str] = ()
) -> tuple[list[str], list[list[str]]]:
    """Headings and rows for a table, without the columns that are empty."""
    used = [key for key in records[0] if key in always or any(_cell(r[key]) for r in records)]
    headings = [key.removesuffix("_of_measurement") for key in used]
    return headings, [[_cell(record[key]) for key in used] for record in records]


def _cell(value: object) -> str:
    return "" if value is None else str(value)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        errors.print(printable(f"note: {note}"), style="yellow")


def print_failure(failure: Failure, as_json: bool) -> None:
    if as_json:
        cause = {"error": str(failure), "problems": failure.problems}
        print_json({"event": "error", "ok": False, **cause, **failure.results})
    errors.print(printable(f"error: {failure}"), style="red")
    for problem in failure.problems:
        errors.print(printable(f"  {problem}"))


def deliver(text: str, out: Path | None, never_over: tuple[Path, ...] = ()) -> None:
    """To the file or to standard output: in UTF-8, whatever the console's code page."""
    if out:
        save(out, text.encode(), never_over)
    else:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()


def config_text(config: dict[str, Any]) -> str:
    """One entry a line, as a person would write it."""
    dumps = partial(json.dumps, ensure_ascii=False)
    parts = []
    for key, value in config.items():
        text = dumps(value)
        if value and isinstance(value, (dict, list)):
            if isinstance(value, dict):
                items = [dumps({name: item})[1:-1] for name, item in value.items()]
            else:
                items = [dumps(item) for item in value]
            text = f"{text[0]}\n    " + ",\n    ".join(items) + f"\n  {text[-1]}"
        parts.append(f"  {dumps(key)}: {text}")
    return "{\n" + ",\n".join(parts) + "\n}\n"
