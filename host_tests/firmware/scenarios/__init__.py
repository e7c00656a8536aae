"""Scripts for the whole firmware on a modelled board. Each is given `modelled.Board`."""

import json
import os

SCENARIOS = {}


def project_file(path):
    with open(__file__.rpartition("host_tests")[0] + path) as file:
        return file.read()


def example(name):
    return json.loads(project_file(f"examples/{name}/config.json"))


def scenario(app="", watch=(), from_power_up=False, sensors=None, **config):
    """`watch` lists the pins whose edges to record, and `sensors` gives the degrees of each DS18B20
    on pin 15 by its id. Other keywords are config.json's keys.
    """

    def register(script):
        options = {"watch": watch, "from_power_up": from_power_up, "sensors": sensors}
        SCENARIOS[script.__name__] = (script, {"board": "pico"} | config, app, options)

    return register


for _file in sorted(os.listdir(__file__.rpartition("/")[0])):
    if _file.endswith(".py") and _file != "__init__.py":
        __import__("scenarios." + _file[:-3])
