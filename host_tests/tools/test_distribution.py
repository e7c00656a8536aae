"""The ways in besides `deploy`: mip, and installing the command itself."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import mip_package
import pytest

from harness import ROOT
from modboard_tools.sim.runtime import micropython_command


def test_package_json_is_in_step_with_the_files():
    remedy = "run: python host_tests/tools/mip_package.py"
    assert (ROOT / "package.json").read_text() == mip_package.text(), remedy


@pytest.mark.skipif(not micropython_command(), reason="needs MicroPython's unix port")
def test_what_mip_installs_is_enough_for_every_role_and_port(tmp_path):
    for target, source in json.loads((ROOT / "package.json").read_text())["urls"]:
        (tmp_path / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / source, tmp_path / target)
    script = """
import asyncio, sys, modbus
from modboard import ports
class machine:
    Pin = UART = None
    class Timer:
        PERIODIC = 1
sys.modules["machine"] = machine
print(all(getattr(modbus, name) for name in modbus._MODULES), callable(ports.open_line))
print([ports.load(port).Line.__name__ for port in ports.PLATFORMS.values()])
"""
    result = subprocess.run(
        [*micropython_command(), "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout == "True True\n['Line', 'Line', 'Line']\n", result.stderr


@pytest.mark.skipif(
    not os.environ.get("MODBOARD_TEST_INSTALL"),
    reason="set MODBOARD_TEST_INSTALL=1: it is slow, and pip downloads the build backend",
)
@pytest.mark.timeout(600)
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_installed_outside_the_checkout(tmp_path, way):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    pip = (sys.executable, "-m", "pip")
    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        (source,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/modboard"
    run(*pip, "--python", python, "install", "--no-deps", source)
    # The dependencies are borrowed. A folder added like this does not bring its own .pth files,
    # so the checkout stays out of sight.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(packages).encode() in run(python, "-c", "import modbus; print(modbus.__file__)")

    run(command, "init", "pico")
    run(command, "check", "config.json")
    run(command, "build", "config.json", "--out", "flash")
    assert (tmp_path / "flash/lib/modbus/__init__.mpy").is_file()
    with subprocess.Popen(
        [command, "sim", "--json"], cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as sim:
        try:
            line = next(iter(json.loads(sim.stdout.readline())["serial"].values()))
            assert run(command, "read", line, "coil:0", "--bare") == b"0\n"
        finally:
            sim.terminate()
