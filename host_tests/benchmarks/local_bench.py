"""Rules, formulas, pulses, counters and sensors on the emulated Pico: `make bench-local`.

A master asks without a pause, except while the flash is written. Each time is a median, with the
worst case beside it.
"""

import argparse
import json
import os
import random
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from pico_bench import READ_1, READ_125, Figures, Run, frame
from pico_rig import thermometers

_BUTTON, _METER, _SWITCH, _LAMP, _GATE, _FAN, _WIRE = 3, 4, 5, 6, 7, 8, 15
_DEBOUNCE_MS, _PULSE_MS, _MANY = 20, 100, 32
_SENSORS = ("28ff641e0f160390", "28a1b2c3d4e5f6ac")
_READ_TOTAL = frame("01 03 007b 0002")


def module(shared: str = "level", **more: Any) -> dict[str, Any]:
    """32 rules and 32 formulas. All but one of each read the value named `shared`."""
    contact = {"pull": "down", "debounce_ms": _DEBOUNCE_MS}
    others = range(_MANY - 1)
    return {
        "board": "pico",
        "serial": {"rs485": {"baud": 115200}},
        "coils": [
            {"address": 0, "name": "lamp", "pin": _LAMP},
            {"address": 1, "name": "gate", "pin": _GATE, "pulse_ms": _PULSE_MS},
            {"address": 2, "name": "fan", "pin": _FAN, "formula": "switch and level < 900"},
            *({"address": 3 + n, "name": f"alarm{n}"} for n in range(8)),
        ],
        "discrete_inputs": [
            {"address": 0, "name": "button", "pin": _BUTTON, **contact},
            {"address": 1, "name": "switch", "pin": _SWITCH, **contact},
        ],
        "holding_registers": [
            {"address": 0, "name": "level"},
            {"address": 1, "count": 122},
            {"address": 123, "name": "water", "counter": _METER, "type": "uint32"},
        ],
        "input_registers": [
            {"address": n, "name": f"result{n}", "formula": f"{shared} * {n + 2} + 1"}
            for n in others
        ],
        "rules": [
            *({"when": f"{shared} > {n + 1}", "set": {f"alarm{n % 8}": True}} for n in others),
            {"when": "button", "set": {"lamp": "not lamp"}},
        ],
        **more,
    }


def started(image: Path, config: dict[str, Any]) -> Run:
    run = Run(image, config)
    run.pico.run_until_printed(b"modboard ready")
    run.pico.run(200e3)
    return run


def keep_busy(run: Run, until_us: float, request: bytes = READ_125) -> None:
    while run.pico.now_us < until_us:
        if not run.ask(request):
            raise SystemExit(f"a request went unanswered: {run.pico.console.decode()}")


def _spread(times_us: list[float]) -> str:
    worst = max(times_us, key=abs)
    return f"{statistics.median(times_us) / 1e3:.2f} ms (worst {worst / 1e3:.2f})"


def reaction_times(run: Run, source: int, target: int, samples: int) -> list[float]:
    """From the end of a rising edge's debouncing to the output's next change."""
    pico, chance, times = run.pico, random.Random(source), []
    edges = pico.watch(target)
    for _ in range(samples):
        edges.clear()
        rises_us = pico.now_us + chance.uniform(0, 30e3)
        pico.drive(source, True, rises_us)
        while not edges and pico.now_us < rises_us + 1e6:
            keep_busy(run, pico.now_us + 1)
        times.append(edges[0][0] - rises_us - _DEBOUNCE_MS * 1e3)
        pico.drive(source, False)
        keep_busy(run, pico.now_us + times[-1] + 30e3)
    return times


def pulse_errors(run: Run, samples: int) -> list[float]:
    edges, errors = run.pico.watch(_GATE), []
    for index in range(samples):
        edges.clear()
        run.ask(frame("01 05 0001 ff00"))
        run.pico.run(index * 1700 % 30e3)
        keep_busy(run, edges[0][0] + _PULSE_MS * 1e3 + 30e3)
        errors.append(edges[1][0] - edges[0][0] - _PULSE_MS * 1e3)
    return errors


def total(run: Run) -> int:
    reply = run.pico.exchange(_READ_TOTAL).reply or run.pico.exchange(_READ_TOTAL).reply
    return int.from_bytes(reply[3:7], "big")


def count_at_1_khz(run: Run, count: int) -> float:
    """Give the time when the pulses will be over."""
    first_us = run.pico.now_us
    for half in range(count * 2):
        run.pico.drive(_METER, not half & 1, first_us + half * 500)
    return first_us + count * 1000


def pulses_lost(run: Run, count: int) -> int:
    keep_busy(run, count_at_1_khz(run, count))
    return count - total(run)


def acting(image: Path, samples: int) -> Figures:
    run = started(image, module())
    return {
        "Debounced edge to output, by a rule": _spread(
            reaction_times(run, _BUTTON, _LAMP, samples)
        ),
        "The same by a formula": _spread(reaction_times(run, _SWITCH, _FAN, samples)),
        "A pulse's error": _spread(pulse_errors(run, samples)),
        f"Lost of {samples * 100} pulses at 1 kHz": str(pulses_lost(run, samples * 100)),
        "Heap in use, with 32 rules and 32 formulas": f"{run.live_heap():,} bytes",
    }


def all_at_once(image: Path, samples: int) -> Figures:
    times = reaction_times(started(image, module("button")), _BUTTON, _LAMP, samples)
    return {"Edge to output, when 32 rules and 31 formulas read that input": _spread(times)}


def saved_counter(image: Path, samples: int) -> Figures:
    """The flash takes a data sheet's typical times: 45 ms to erase, 0.4 ms to program."""
    config = module(rules=[], input_registers=[], storage={"delay_ms": 500})
    config["holding_registers"][-1]["persist"] = True
    run = started(image, config)
    pico, cuts, sent = run.pico, [], samples * 600
    flash, gate = pico.slow_flash(), pico.watch(_GATE)
    end_us = count_at_1_khz(run, sent)
    while pico.now_us < end_us:
        pico.exchange(frame("01 05 0001 ff00"))
        pico.run(900e3 + len(gate) * 37e3 % 200e3)
    lost = f"{sent - total(run)} (erases: {flash.erases})"
    errors = [off - on - _PULSE_MS * 1e3 for (on, _), (off, _) in zip(gate[::2], gate[1::2])]  # noqa: B905
    for index in range(max(2, samples // 3)):
        count = 1000 + index * 137 % 600
        counted = total(run) + count
        pico.run(count_at_1_khz(run, count) - pico.now_us)
        pico.console.clear()
        pico.reset()
        pico.run_until_printed(b"modboard ready")
        cuts.append(counted - total(run))
    return {
        f"Lost of {sent} pulses at 1 kHz, saving after 500 ms": lost,
        "A pulse's error then": _spread(errors),
        "Lost to a power cut then": (f"{statistics.median(cuts):.0f} (worst {max(cuts)})"),
    }


def every_kind() -> dict[str, Any]:
    """A configuration with every kind of entry, and two thermometers on its wire."""
    config = json.loads((Path(__file__).parents[1] / "firmware/local.json").read_text())
    config["serial"] = {"rs485": {"baud": 115200}}
    config["input_registers"][1]["id"] = _SENSORS[0]
    config["input_registers"].append({"address": 9, "ds18b20": _WIRE, "id": _SENSORS[1]})
    return config


def sensing(image: Path, samples: int) -> Figures:
    run = Run(image, every_kind())
    thermometers.attach(run.pico, _WIRE, dict.fromkeys(_SENSORS, 20))
    run.pico.analog(26, 2)
    run.pico.run_until_printed(b"modboard ready")
    run.pico.run(200e3)
    keep_busy(run, run.pico.now_us + max(1.2e6, samples * 200e3), READ_1)
    if run.pico.exchange(frame("01 04 0009 0001")).reply != frame("01 04 02 0014"):
        raise SystemExit(f"the thermometers were not read: {run.pico.console.decode()}")
    soonest = min(seen.turnaround_us for seen in run.seen)
    delays = [seen.turnaround_us - soonest for seen in run.seen]
    lag_us = max(seen.de_lag_us or 0 for seen in run.seen)
    return {
        "A reply's delay, with two DS18B20s and a smoothed ADC": _spread(delays),
        "DE after the last stop bit then, at most": f"{lag_us:.0f} us",
        "Heap in use, with every kind of entry": f"{run.live_heap():,} bytes",
    }


def main() -> None:
    jobs = {job.__name__: job for job in (acting, all_at_once, saved_counter, sensing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=25)
    parser.add_argument("--only", choices=jobs, action="append")
    options = parser.parse_args()
    if not os.environ.get("MODBOARD_PICO_IMAGE"):
        raise SystemExit("set MODBOARD_PICO_IMAGE to a stock RPI_PICO image (.uf2 or .bin)")
    image = Path(os.environ["MODBOARD_PICO_IMAGE"])
    print("| Emulated Pico, bus busy at 115200 | |\n|---|---|")
    with ProcessPoolExecutor() as pool:
        for job in [
            pool.submit(jobs[name], image, options.samples) for name in options.only or jobs
        ]:
            for name, figure in job.result().items():
                print(f"| {name} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
