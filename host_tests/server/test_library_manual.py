"""The examples in docs/library.md."""

import asyncio
import re
import subprocess

import pytest

from harness import ROOT, rtu
from modboard_tools.sim.runtime import micropython_command
from port_models.launch import launch

FIRST, *REST = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)
SCENARIO = f"""
from port_models.bench import Bench

bench = Bench("RPI_PICO")
wire = bench.connect(0, baud=19200, de_pin=2)
example = {{}}

def script():
    yield 100_000
    seen = yield from wire.exchange(bytes.fromhex("01050000ff008c3a"))
    return seen.reply.hex()

reply = bench.run(lambda: exec({FIRST!r}, example), script())
bench.report([reply, example["led"]()])
"""


def test_the_first_example_switches_the_led_of_a_modelled_pico(tmp_path):
    seen = launch(SCENARIO, paths=[ROOT / "lib", ROOT / "firmware"], cwd=tmp_path)
    assert seen == [rtu("01 05 0000 ff00").hex(), 1]


def test_the_other_examples_make_the_device_they_describe():
    example = {}
    exec("\n".join(REST), example)  # it makes its servers, and does not start them

    def ask(pdu):
        reply = example["tcp"].exchange(bytes.fromhex("01" + pdu))
        return (reply if isinstance(reply, bytes) else asyncio.run(reply))[1:].hex(" ")

    assert ask("04 0014 0001") == "04 02 00 e1"
    assert ask("41 aabb") == "41 02"
    assert ask("05 0000 ff00") == "05 00 00 ff 00"
    assert ask("07") == "07 01"
    example["model"]["temperature"] = 81
    assert ask("05 0000 ff00") == "85 06"


@pytest.mark.skipif(not micropython_command(), reason="there is no MicroPython for this PC")
def test_the_other_examples_run_on_micropython():
    command = [*micropython_command(), "-c", "\n".join([*REST, "print('the end')"])]
    result = subprocess.run(command, cwd=ROOT / "lib", capture_output=True, text=True)
    assert result.stdout.endswith("the end\n"), result.stdout + result.stderr
