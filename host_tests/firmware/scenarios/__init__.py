"""Scripts for the whole firmware on a modelled board. Each is given `modelled.Board`."""

SCENARIOS = {}


def scenario(app="", watch=(), from_power_up=False, **config):
    """`watch` lists the pins whose edges to record. Other keywords are config.json's keys."""

    def register(script):
        options = {"watch": watch, "from_power_up": from_power_up}
        SCENARIOS[script.__name__] = (script, {"board": "pico"} | config, app, options)

    return register


for _topic in ("pins", "safety", "apps", "memory", "links", "logic", "switching", "sensors"):
    __import__("scenarios." + _topic)
