"""The network scenarios on each port's model, so that no image is needed."""

import pytest

from lan.models import BOARDS, run_on_model
from lan.scenarios import ON_A_LATER_VERSION, SCENARIOS

# ESP-IDF's sockets do not tell what is unacknowledged, and cannot be made to reset.
_BEYOND_ESP32 = "a_write_that_timed_out_is_not_delivered_later"


@pytest.mark.parametrize(
    ("port", "name"),
    [
        (port, name)
        for port in BOARDS
        for name in SCENARIOS
        if (port, name) != ("esp32", _BEYOND_ESP32)
    ]
    + [(port, name) for port in ("rp2", "esp32") for name in ON_A_LATER_VERSION],
)
def test_scenario(port, name, tmp_path):
    assert isinstance(run_on_model(port, name, tmp_path), dict)
