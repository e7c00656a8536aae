"""Start a scenario on unix MicroPython, from CPython."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_RIGS = Path(__file__).resolve().parent.parent


class ScenarioError(Exception):
    """The scenario failed. The message is all that it printed."""


def find_micropython() -> str | None:
    return shutil.which("micropython", path=Path(sys.executable).parent) or shutil.which(
        "micropython"
    )


def launch(
    scenario: Path | str,
    *arguments: str,
    paths: Iterable[Path] = (),
    cwd: Path | None = None,
    timeout_s: float = 60,
) -> Any:
    """Run a file, or source text, and give the JSON on the last line that it prints.

    `cwd` stands for the board's flash. `arguments` follow the first item of `sys.argv`.
    """
    micropython = find_micropython()
    if micropython is None:
        raise FileNotFoundError("no `micropython` beside this Python or on PATH")
    program = [str(scenario.resolve())] if isinstance(scenario, Path) else ["-c", scenario]
    # A file's own folder replaces the first entry, hence the second one for `cwd`.
    folders = ["", ".", *(str(path.resolve()) for path in paths), str(_RIGS), ".frozen"]
    done = subprocess.run(
        [micropython, "-X", "heapsize=16M", *program, *arguments],
        cwd=cwd,
        env={**os.environ, "MICROPYPATH": ":".join(folders)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=timeout_s,
    )
    if done.returncode:
        raise ScenarioError(done.stdout)
    try:
        return json.loads(done.stdout.rstrip().rpartition("\n")[2])
    except ValueError:
        raise ScenarioError(f"no JSON on the last line:\n{done.stdout}") from None
