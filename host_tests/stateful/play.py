"""Runs one random life of a board, on MicroPython: `play.py PORT SEED STEPS`."""

import os
import sys

from port_models.bench import Bench

_BOARDS = {
    "rp2": {
        "name": "w5500_evb_pico",
        "image": "W5500_EVB_PICO",
        "uart": 0,
        "field": {"uart": 1, "tx": 4, "rx": 5},
        "pins": (6, 8, 10, 12, 14, 3, 7, 9, 11, 13, 15, 22, 25, 26, 27, 28),
    },
    "esp32": {
        "name": "esp32",
        "image": "ESP32_GENERIC",
        "keys": {"network": {"ssid": "plant"}},
        "uart": 2,
        "field": {"uart": 1, "tx": 25, "rx": 26},
        "pins": (2, 5, 12, 13, 14, 15, 18, 19, 21, 22, 23, 27, 0, 32, 33),
    },
}
board, seed, steps = _BOARDS[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3])
bench = Bench(board["image"], ticks_ms=2**30 - 5000)

from stateful.world import Aspect, World  # noqa: E402

kinds = []
for file in sorted(os.listdir(sys.path[0] + "/aspects")):
    if file.endswith(".py"):
        module = __import__("stateful.aspects." + file[:-3], None, None, ("Aspect",))
        members = [getattr(module, name) for name in sorted(dir(module))]
        kinds += [
            each
            for each in members
            if isinstance(each, type) and issubclass(each, Aspect) and each not in [Aspect] + kinds
        ]
world = World(bench, board, seed)
world.aspects = [
    kind(world) for kind in sorted(kinds, key=lambda kind: (kind.order, kind.__name__))
]
bench._resident.update(sys.modules)
bench.report(bench.run(lambda: __import__("main"), world.play(steps), limit_us=3600e6))
