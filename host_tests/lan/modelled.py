"""Runs one scenario on a port's model: `modelled.py NAME IMAGE [UART,LED,SWITCH]`."""

import json
import sys

from port_models.bench import Bench

name, image = sys.argv[1:3]
uart, led, switch = json.loads(sys.argv[3])
bench = Bench(image, ticks_ms=2**30 - 1000)

from lan.scenarios import ON_A_LATER_VERSION, SCENARIOS  # noqa: E402
from lan.surroundings import Site  # noqa: E402
from port_models.lan import plug_in  # noqa: E402

host = plug_in(bench, later_version=name in ON_A_LATER_VERSION)


def play():
    yield from bench.until_printed("up at")
    site = Site(
        bench, host, bench.connect(uart), led, switch, lambda up: setattr(bench.link, "up", up)
    )
    yield from (SCENARIOS | ON_A_LATER_VERSION)[name][1](site)
    assert not bench.errors, bench.errors
    return site.figures


bench.report(bench.run(lambda: __import__("main"), play()))
