"""The file from `modboard build --uf2` boots on the emulated Pico."""

import subprocess

from harness import MODBOARD, rtu
from pico_rig import Pico
from pico_rig.flash import as_uf2


def test_it_boots_answers_and_can_write_to_its_file_system(pico_image, tmp_path):
    (tmp_path / "stock.uf2").write_bytes(as_uf2(pico_image))
    (tmp_path / "config.json").write_text('{"board": "pico", "unit": 17}')
    build = [*MODBOARD, "build", "config.json", "--uf2", "stock.uf2", "--out", "all.uf2"]
    subprocess.run(build, cwd=tmp_path, check=True)

    pico = Pico(tmp_path / "all.uf2", de_pin=2)
    pico.run_until_printed(b"modboard ready: board pico, unit 17")
    request = rtu("11 05 0000 ff00")
    assert pico.exchange(request).reply == request
    assert pico.output(25)
    assert pico.files()["config.good"] == (tmp_path / "config.json").read_bytes()
