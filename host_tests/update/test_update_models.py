"""The switch and its trial on each port's model, whose watchdog has the chip's own limits."""

import json

import pytest

from harness import ROOT
from lan.models import BOARDS, configuration
from port_models.firmware import read_board
from port_models.launch import launch

PROGRAM = """
import os, sys
from port_models.bench import Bench
bench = Bench({image!r})
from port_models.lan import plug_in
plug_in(bench)

def stage():
    import asyncio, hashlib, binascii
    from modboard.features.update import staging, switch

    class Device:
        async def quiet_lines(self):
            pass

    async def gather():
        files = staging.Staging(Device())
        await files.begin()
        for path, data in {files!r}.items():
            name = await files.drop(path)
            await files.create(name)
            await files.write(data)
            await files.finish(name, binascii.hexlify(hashlib.sha256(data).digest()).decode())
        await files.seal()

    asyncio.run(gather())
    switch.point_main(switch.FOLDER)
    __import__("machine").reset()

def firmware():
    if not bench.resets:
        stage()
    import modboard
    run = modboard.run
    if len(bench.resets) > 1 and "app.py" in os.listdir():
        modboard.run = lambda: [__import__("time").sleep({loading_seconds}), run()]
    exec(open("main.py").read(), {{}})

def script():
    yield 1e6
    while "mbupdate" in os.listdir() or not bench.resets:
        yield 1e6
    settled, resets = bench.now_us, len(bench.resets)
    yield 10e6
    assert len(bench.resets) == resets and not bench.errors, bench.console
    return settled / 1e6, bench.console

bench.report(bench.run(firmware, script(), limit_us=120e6))
"""


@pytest.mark.parametrize("port", BOARDS)
@pytest.mark.parametrize(
    ("loading_seconds", "app", "is_kept", "most_seconds"),
    [(20, "pass", True, 35), (1000, "pass", False, 70), (0, "time.sleep(1000)", False, 25)],
    ids=["slow to load", "never loads", "its app hangs"],
)
def test_a_slow_start_is_no_hang(tmp_path, port, loading_seconds, app, is_kept, most_seconds):
    old = configuration(port, "slave") | {"update": {"key": "correct horse battery"}}
    new = old | {"unit": 2}
    (tmp_path / "config.json").write_text(json.dumps(old))
    (tmp_path / "main.py").write_bytes((ROOT / "firmware/main.py").read_bytes())
    program = PROGRAM.format(
        image=read_board(old["board"])["image"],
        files={"config.json": json.dumps(new).encode(), "app.py": f"import time; {app}".encode()},
        loading_seconds=loading_seconds,
    )
    paths = [tmp_path, ROOT / "lib", ROOT / "firmware", ROOT]
    seconds, console = launch(program, paths=paths, cwd=tmp_path, timeout_s=110)
    assert json.loads((tmp_path / "config.json").read_text()) == (new if is_kept else old), console
    assert ("taken back, since it hung" in console) != is_kept and seconds < most_seconds
