"""A device with each kind of entry, whose meter is its own server and can be silenced."""

from web_client import PASSWORD

DESCRIPTION = "<b>Wanted</b> in the hall, é"
# Holding register 90 silences the meter, which is the second server.
APP = """
def setup(device):
    def silence(value):
        device.servers[1].held = bool(value)
    device.on_write("silence", silence)
"""


def plant(meter_port):
    def source(table, address):
        return {"poll": "meter", "table": table, "address": address}

    return {
        "board": "pico_w",
        "servers": [{"transport": "tcp"}, {"transport": "tcp", "port": meter_port}],
        "clients": {"lan": {"transport": "tcp", "host": "127.0.0.1", "port": meter_port}},
        "polls": [
            {"name": "meter", "client": "lan", "cycle_ms": 100, "retry_ms": 250}
            | {"health": {"local": "discrete_inputs", "local_address": 0}}
        ],
        "interlocks": [{"coils": ["up", "down"], "pause_ms": 60000}],
        "coils": [
            {"address": 0, "name": "up"},
            {"address": 1, "name": "down"},
            {"address": 2, "name": "heater", "pin": 10, "formula": "volts > setpoint"},
            {"address": 8, "name": "both", "count": 2, "mirror": "coils", "mirror_address": 0},
        ],
        "discrete_inputs": [{"address": 0, "count": 3}],
        "holding_registers": [
            {"address": 0, "name": "setpoint", "type": "int16", "scale": 0.1, "value": 21}
            | {"min": 5, "max": 30, "unit_of_measurement": "°C", "description": DESCRIPTION},
            {"address": 1, "name": "mode", "allowed": [0, 2]},
            {"address": 2, "name": "alias", "mirror": "holding_registers", "mirror_address": 0},
            {"address": 3, "name": "double", "formula": "mode * 2"},
            {"address": 4, "name": "two_way", "source": source("holding_registers", 81)},
            {"address": 80, "name": "remote", "count": 3, "value": 230},
            {"address": 90, "name": "silence"},
        ],
        "input_registers": [
            {"address": 0, "name": "volts", "unit_of_measurement": "V"}
            | {"source": source("holding_registers", 80)},
            {"address": 1, "name": "phases", "count": 2, "source": source("holding_registers", 81)},
            {"address": 100, "status": True},
        ],
        "web": {"password": PASSWORD},
    }
