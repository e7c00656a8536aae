"""The page in the simulator and in a build."""

import gzip
import json
import re
import subprocess

from web_client import Web

from harness import MODBOARD
from modboard_tools import bundle, selection
from modboard_tools.configuration import checked


def test_the_demonstration_prints_its_address_and_password():
    with subprocess.Popen(
        [*MODBOARD, "sim"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            printed = "".join(iter(lambda: process.stdout.readline() or "\n", "\n"))
            ports = re.findall(r"http://127\.0\.0\.1:(\d+)/", printed)
            password = re.search(r"password: (\S+)", printed)[1]
            assert len(set(ports)) == 2
            for port in ports:
                assert Web(int(port), password).write(name="led", value=True)[0] == 200
        finally:
            process.terminate()


def test_the_simulator_outlasts_many_sockets_beside_a_serial_line(start_sim):
    servers = [{"transport": "rtu", "line": "rs485"}, {"transport": "tcp", "max_clients": 40}]
    sim = start_sim({"board": "pico_w", "servers": servers, "web": {}})
    for _ in range(40):
        assert sim.tcp().ask("03 0000 0001") == "03 02 00 00"
    assert len(Web(sim.port(80)).get("/api/health")[1]["servers"][1]["clients"]) == 40


def test_a_build_has_the_page_where_it_can_be_used(tmp_path):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"board": "w5500_evb_pico", "web": {}}))
    plan = checked(path)
    files = bundle.flash_files(plan, path, None)
    for name in ("page", "setup"):
        text = gzip.decompress(files[f"lib/modboard/features/web/{name}.html.gz"])
        assert text.endswith(b"</script>")
    assert (
        "lib/modboard/features/web/api.mpy" in files
        and "lib/modboard/features/web/page.html" not in files
    )
    names = bundle.sources()
    ours = {name for name in names if re.search("/web/(?!checks|__init__)", name)}
    assert ours <= set(selection.needed(names, plan.features, checker=False, has_app=False))
    path.write_text(json.dumps({"board": "pico"}))
    assert ours.isdisjoint(selection.usable(names, checked(path).board))
