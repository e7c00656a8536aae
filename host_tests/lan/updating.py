"""`modboard deploy --host` to an emulated board, from this release or from a changed copy of it."""

import json
import shutil
import sys

from harness import MODBOARD, ROOT

from .forwarding import run_beside
from .models import configuration

CONFIG = configuration("rp2", "slave") | {"update": {"key": "correct horse battery"}}
del CONFIG["log"]


def another_release(folder, added):
    """The command of a copy whose `modboard/__init__.py` ends in this text."""
    for name in ("lib", "firmware", "tools", "boards"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    with open(folder / "firmware" / "modboard" / "__init__.py", "a") as file:
        file.write(f"\n\nif __import__('sys').platform == 'rp2':\n    {added}\n")
    paths = [str(folder / name) for name in ("lib", "firmware", "tools")]
    start = f"import sys; sys.path[:0] = {paths}; from modboard_tools.cli import main; main()"
    return [sys.executable, "-c", start]


def deploy(site, folder, config, command=MODBOARD):
    """A script for `play`. Gives what the command printed."""
    (folder / "new.json").write_text(json.dumps(config))
    arguments = [*command, "deploy", folder / "new.json", "--json", "--timeout-ms", "600000"]
    ended = yield from run_beside(
        site, 8502, lambda port: [*arguments, "--host", f"127.0.0.1:{port}"]
    )
    return json.loads(ended.stdout)
