import signal

import pytest

from harness import Sim
from modboard_tools import selection
from modboard_tools.compiling import compile_all
from modboard_tools.folder import write_folder

# A shell has its background jobs ignore Ctrl-C, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """The library and the firmware as a build rewrites them, but with no machine code."""
    files = {name: path for name, path in selection.sources().items() if "_viper" not in name}
    folder = tmp_path_factory.mktemp("compiled") / "lib"
    write_folder(dict(compile_all(files, None)), folder)
    return folder


@pytest.fixture
def start_sim(tmp_path):
    """Starts simulators, each on the same flash unless given a `folder`, and stops them after."""
    started = []

    def start(config, *flags, folder=tmp_path, **options):
        started.append(Sim(config, folder, *flags, **options))
        return started[-1]

    yield start
    for sim in started:
        sim.stop()
