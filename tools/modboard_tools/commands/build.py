from pathlib import Path
from typing import Annotated

import typer

from ..bundle import find_app, flash_files
from ..configuration import checked
from ..errors import BadUsage
from ..flash import Volume
from ..folder import write_folder
from ..memory_advice import review_memory
from ..output import JsonFlag, console, print_json, print_notes
from ..saving import save
from ..uf2 import read_base
from .check import ConfigArgument

AppOption = Annotated[
    Path | None, typer.Option(help="Your own code. Default: app.py beside the configuration.")
]
AnyImageFlag = Annotated[
    bool, typer.Option("--any-image", help="Accept MicroPython that was built for another board.")
]


def build(
    config: ConfigArgument,
    out: Annotated[
        Path | None,
        typer.Option(help="What to write. Default: build/flash, or build/modboard.uf2."),
    ] = None,
    uf2: Annotated[
        Path | None,
        typer.Option(help="MicroPython's .uf2 for an RP2 board: make one drag-and-drop file."),
    ] = None,
    app: AppOption = None,
    any_image: AnyImageFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Write what belongs on the board's flash, compiled for its CPU."""
    if out and out.suffix.lower() == ".uf2" and not uf2:
        raise BadUsage(f"to make {out}, name MicroPython's own .uf2 with --uf2")
    plan = checked(config)
    base = read_base(uf2, plan.board, any_image) if uf2 else None
    volume = Volume.of(plan.board, len(base.file_system) if base else None)
    app, frozen = find_app(config, app), base.frozen if base else None
    files = flash_files(plan, config, app, volume, frozen)
    review_memory(plan, frozen, has_app=bool(app))
    size = sum(map(len, files.values()))
    notes = list(plan.notes)
    if uf2 and base:
        out = out or Path("build")
        if out.suffix.lower() != ".uf2":
            out /= "modboard.uf2"
        save(out, base.with_files(files), never_over=(uf2, config))
        notes.append("copying it to a board replaces all the board's files, saved values included")
    else:
        out = out or Path("build/flash")
        write_folder(files, out)
        if "app.py" not in files and (out / "app.py").exists():
            notes.append(f"{out / 'app.py'} is not from this build; delete it, or it will run")
    if as_json:
        print_json(
            {"ok": True, "out": str(out), "files": sorted(files), "bytes": size, "notes": notes}
        )
    else:
        with_app = ", app.py included" if "app.py" in files else ""
        console.print(
            f"{out}: {len(files)} files, {size // 1024} kB for {plan.board['name']}{with_app}"
        )
        print_notes(notes)
