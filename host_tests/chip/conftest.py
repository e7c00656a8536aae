"""Tests in this folder run a stock MicroPython image on the emulated Pico."""

import os
from pathlib import Path

import pytest

_TIMEOUT_S = 900


def pytest_configure(config):
    config.addinivalue_line("markers", "chip: runs on the emulated Pico")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by marker
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.chip)
            if not item.get_closest_marker("timeout"):
                item.add_marker(pytest.mark.timeout(_TIMEOUT_S))


def _image(variable, board, kind="stock"):
    name = os.environ.get(variable)
    if not name:
        pytest.skip(f"set {variable} to a {kind} {board} image (.uf2 or .bin)")
    if not Path(name).is_file():
        pytest.fail(f"{variable} is not a file: {name}")
    return Path(name)


@pytest.fixture(scope="session")
def pico_image():
    return _image("MODBOARD_PICO_IMAGE", "RPI_PICO")


@pytest.fixture(scope="session")
def w5500_image():
    return _image("MODBOARD_W5500_IMAGE", "W5500_EVB_PICO")


@pytest.fixture(scope="session")
def pico_w_image():
    return _image("MODBOARD_PICO_W_IMAGE", "RPI_PICO_W")


@pytest.fixture
def frozen_image():
    """An image that was built from this checkout with manifest.py, by the board's short name."""
    return lambda short, board: _image(f"MODBOARD_{short}_FROZEN_IMAGE", board, "frozen")
