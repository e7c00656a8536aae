"""A thermostat and a pulse on the ports whose timers and ticks differ from the Pico's."""

import pytest

from port_models.firmware import model_pin, run_firmware
from port_models.launch import find_micropython

ONE = "28ff641e0f160390"


@pytest.mark.skipif(not find_micropython(), reason="no MicroPython for this PC")
@pytest.mark.parametrize(
    "board, pins, latest_ms", [("esp32", (18, 19, 21), 11), ("pybv11", ("PC0", "PC1", "PC2"), 2)]
)
def test_a_lost_sensor_stops_the_heater_and_a_pulse_keeps_its_length(board, pins, latest_ms):
    config = {
        "board": board,
        "log": "off",
        "coils": [
            {"address": 0, "pin": pins[0], "pulse_ms": 500},
            {"address": 1, "pin": pins[1], "min_on_ms": 60000, "formula": "room < 21"},
        ],
        "input_registers": [{"address": 0, "name": "room", "ds18b20": pins[2], "type": "int16"}],
    }
    gate, heater, sensor = map(model_pin, pins)
    before = "from port_models import thermometers\n"
    before += f"wire = thermometers.attach(bench, {sensor!r}, {{{ONE!r}: -5}})"
    script = f"""
        yield from master.fetch("01050000ff00")
        yield 2e6
        seen = [(yield from master.fetch("010400000001")), bench.output({heater!r})]
        wire.set({ONE!r}, None)
        yield 1e6
        return seen + [bench.output({heater!r}), bench.watch({gate!r})]
    """
    reply, heated, heats_blind, ((on, _), (off, _)) = run_firmware(config, script, before=before)
    assert "0402fffb" in reply and heated and not heats_blind
    assert 499 <= (off - on) / 1000 <= 500 + latest_ms
