from pathlib import Path
from typing import Annotated

import typer

from modboard.config.checker import VERSION

from ..errors import Failure
from ..json_schema import FILE_NAME, schema_text
from ..output import JsonFlag, config_text, console, print_json
from ..saving import save
from .boards import find_board


def init(
    board: Annotated[str, typer.Argument(help="One of `modboard boards`.")],
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("config.json"),
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a starting configuration, and a JSON Schema beside it."""
    found = find_board(board, out.parent)
    if out.name == FILE_NAME:
        raise Failure(f"{FILE_NAME} is the schema's name; choose another --out")
    if out.is_file() and not force:
        raise Failure(f"{out} exists; choose another --out, or replace it with --force")
    config = {"$schema": f"./{FILE_NAME}", "version": VERSION, "board": found["name"], "unit": 1}
    config |= found.get("defaults", {})
    for line in config.get("serial", {}).values():  # spelled out, since most people change them
        line.setdefault("baud", 19200)
        line.setdefault("parity", "even")
    save(out, config_text(config).encode())
    save(out.parent / FILE_NAME, schema_text().encode())
    if as_json:
        print_json({"ok": True, "config": str(out), "schema": str(out.parent / FILE_NAME)})
    else:
        console.print(f"Wrote {out}, and {FILE_NAME} for your editor. Next:")
        console.print(f"  modboard sim {out}       # try it on this PC")
        console.print(f"  modboard deploy {out}    # put it on the board")
