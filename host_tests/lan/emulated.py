"""Boots the firmware on an emulated board with a network, and plays scenarios on copies of it."""

import json
import os
import subprocess
import traceback
from pathlib import Path

from harness import MODBOARD
from lan_rig import join_radio, plug_in
from modboard_tools.bundle import flash_files
from modboard_tools.configuration import checked
from modboard_tools.folder import write_folder
from modboard_tools.frozen import Frozen
from pico_rig import Pico

from .surroundings import Site


def build(folder, config, command=MODBOARD):
    (folder / "config.json").write_text(json.dumps(config))
    arguments = ["build", folder / "config.json", "--out", folder / "flash"]
    subprocess.run([*command, *arguments], check=True, capture_output=True)
    return folder / "flash"


def build_for(image, folder, config):
    """As `build`, but it leaves out what the image has frozen in."""
    path = folder / "config.json"
    path.write_text(json.dumps(config))
    frozen = Frozen.within(image.read_bytes())
    write_folder(flash_files(checked(path), path, None, frozen=frozen), folder / "flash")
    return folder / "flash"


def images(board):
    """Those that the environment names, by kind. Exits if it names none."""
    variables = {"stock": f"MODBOARD_{board}_IMAGE", "frozen": f"MODBOARD_{board}_FROZEN_IMAGE"}
    found = {kind: Path(os.environ[name]) for kind, name in variables.items() if os.getenv(name)}
    if not found:
        raise SystemExit(f"set {' or '.join(variables.values())} to an image (.uf2 or .bin)")
    return found


def power_up(image, flash, led=25, wifi=False):
    """A site whose board has not yet run."""
    pico = Pico(image, flash, de_pin=2)
    if wifi:
        return Site(pico, join_radio(pico.mcu), pico.line, led, 3, None)
    chip, host = plug_in(pico.mcu)
    return Site(pico, host, pico.line, led, 3, lambda up: setattr(chip, "cable", up))


def play(site, script):
    """Run a generator that yields microseconds, and give what it returns."""
    while True:
        try:
            site.rig.run(next(script))
        except StopIteration as finished:
            return finished.value


def play_on_copy(site, scenario):
    """Gives its figures. A fork keeps the booted board as it is, for the next scenario."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            try:
                play(site, scenario(site))
                result = {"figures": site.figures}
            except BaseException:
                result = {"failure": traceback.format_exc()}
            with open(writing, "w") as pipe:
                json.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading) as pipe:
        result = json.load(pipe)
    os.waitpid(child, 0)
    assert "figures" in result, result["failure"]
    return result["figures"]
