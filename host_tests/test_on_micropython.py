"""`tests/` again, on real MicroPython."""

import re
import subprocess

import pytest

from harness import ROOT
from modboard_tools.sim.runtime import micropython_command


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("tests/test_*.py")))
def test_file_passes_on_micropython(name, tmp_path):
    command = micropython_command()
    if not command:
        pytest.skip("there is no MicroPython for this PC")
    result = subprocess.run(
        [*command, str(ROOT / "tests" / "run.py"), name],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    # Not the exit status, which `python -m micropython_unix` drops.
    assert re.search(r": [1-9]\d* passed, 0 failed$", result.stdout), result.stdout + result.stderr
