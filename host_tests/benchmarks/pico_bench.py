"""What the firmware does on the emulated Pico: `make bench`, or `... pico_bench.py --help`.

Time is simulated, so the figures repeat exactly and do not depend on the PC's load.
MODBOARD_PICO_IMAGE names the stock image. MODBOARD_PICO_FROZEN_IMAGE adds a column for one that
was built from this checkout with manifest.py.
"""

import argparse
import json
import re
import shutil
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from lan.emulated import build_for, images
from modbus.core.loops import crc16
from pico_rig import Pico
from port_models.trace import Frame

Figures = dict[str, str]

_SAMPLES = 25
_DE_PIN, _PROBE_PIN, _COLLECT_PIN = 2, 20, 21
# Added as boot.py, so that it can measure any firmware. A pin's edge makes it print the heap.
_PROBE = f"""
import gc, machine
machine.Pin({_PROBE_PIN}, 0).irq(lambda pin: print("<", gc.mem_alloc(), ">"), 8)
machine.Pin({_COLLECT_PIN}, 0).irq(lambda pin: gc.collect(), 8)
"""


class Reply(NamedTuple):
    turnaround_us: float
    de_lag_us: float | None


def frame(text: str) -> bytes:
    data = bytes.fromhex(text)
    return data + crc16(data, 0, len(data)).to_bytes(2, "little")


READ_1 = frame("01 03 0000 0001")
READ_125 = frame("01 03 0000 007d")
WRITE_123 = frame("01 10 0000 007b f6" + "5a" * 246)
READ_2000_COILS = frame("01 01 0003 07d0")
EACH_FUNCTION = [
    frame(text)
    for text in (
        "01 01 0000 0010",
        "01 02 0000 0001",
        "01 03 0000 007d",
        "01 04 0000 0001",
        "01 05 0000 ff00",
        "01 06 0001 1234",
        "01 0f 0000 0010 02 a55a",
        "01 10 0000 0002 04 12345678",
        "01 17 0000 0002 0000 0001 02 0001",
    )
]


def slave(baud: int, coils: int = 256, **more: Any) -> dict[str, Any]:
    return {
        "board": "pico",
        "serial": {"rs485": {"baud": baud}},
        "coils": [{"address": 0, "pin": "LED"}, {"address": 1, "count": coils - 1}],
        "holding_registers": [{"address": 0, "count": 125}],
        **more,
    }


def device(baud: int, coils: int = 256, **more: Any) -> dict[str, Any]:
    """The subject of the timings: a slave with the background work of one in real use."""
    return slave(
        baud,
        coils,
        failsafe={"timeout_ms": 5000},
        watchdog={"timeout_ms": 4000},
        leds={"run": {"pin": 10}},
        discrete_inputs=[{"address": 0, "pin": 3, "pull": "up", "debounce_ms": 20}],
        input_registers=[{"address": 0}],
        **more,
    )


class Run:
    """One boot of a configuration as `modboard build` ships it, or of a ready flash folder."""

    def __init__(self, image: Path, source: dict[str, Any] | Path, edited: bool = False) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            if isinstance(source, Path):
                flash = shutil.copytree(source, Path(scratch, "flash"))
            else:
                flash = build_for(image, Path(scratch), source)
            if edited:  # so that the board's own checker runs
                (flash / "config.json").write_text(json.dumps(source) + "\n")
            (flash / "boot.py").write_text(_PROBE)
            self.pico = Pico(image, flash, de_pin=_DE_PIN)
        self.seen: list[Reply] = []

    def await_first_answer(self) -> float:
        pico = self.pico
        while pico.now_us < 20e6:
            pico.run(10e3)
            if pico.line.uart.enabled and pico.exchange(READ_1, timeout_us=30e3).reply:
                return pico.line.sent[0][0]
        raise SystemExit(f"no answer from the firmware: {pico.console.decode()}")

    def ask(self, request: bytes) -> Reply | None:
        """Ask, and return t3.5 after the reply. None if the firmware refuses or spoils it."""
        pico, line = self.pico, self.pico.line
        gap_us = max(1750, 3.5 * line.char_us)
        line.clear()
        asked_us = line.send(request)
        pico.run(asked_us - pico.now_us)
        while not line.sent and pico.now_us < asked_us + 200e3:
            pico.run(gap_us)
        while line.sent and (left_us := line.sent[-1][1] + gap_us - pico.now_us) > 1:
            pico.run(left_us)
        reply = Frame(line.sent, line.de_edges) if line.sent else None
        if not reply or reply.data[:2] != request[:2] or crc16(reply.data, 0, len(reply.data)):
            return None
        self.seen.append(Reply(reply.start_us - asked_us, reply.de_lag_us))
        return self.seen[-1]

    def median_ms(self, request: bytes) -> float:
        times = [seen.turnaround_us for _ in range(_SAMPLES) if (seen := self.ask(request))]
        return statistics.median(times) / 1e3 if len(times) == _SAMPLES else float("nan")

    def pulse(self, pin: int) -> None:
        for level in (True, False):
            self.pico.drive(pin, level)
            self.pico.run(30e3)

    def heap(self) -> int:
        """`gc.mem_alloc()`. The median of three, since a running function's frame counts too."""
        for _ in range(3):
            self.pulse(_PROBE_PIN)
        return sorted(map(int, re.findall(rb"< (\d+) >", self.pico.console)[-3:]))[1]

    def live_heap(self) -> int:
        self.pulse(_COLLECT_PIN)
        return self.heap()

    def allocated_by(self, request: bytes) -> float:
        """The larger of two batches: a collection can spoil one, never both."""
        totals = []
        for _ in range(2):
            before = self.heap()
            if not all(self.ask(request) for _ in range(8)):
                return 0
            totals.append(self.heap() - before)
        return max(totals) / 8

    def allocated_while_idle(self, seconds: float) -> int:
        before = self.heap()
        self.pico.run(seconds * 1e6)
        return self.heap() - before


def turnarounds(image: Path, source: dict[str, Any] | Path, replies: int) -> Figures:
    run = Run(image, source)
    run.await_first_answer()
    baud = min((9600, 19200, 38400, 57600, 115200), key=lambda b: abs(b - run.pico.line.uart.baud))
    medians = [run.median_ms(request) for request in (READ_1, READ_125, WRITE_123)]
    figures = {
        f"Turnaround at {baud}: read 1 / read 125 / write 123": " / ".join(
            f"{median:.2f}" for median in medians
        )
        + " ms",
        f"2000 coils, unaligned, at {baud}": f"{run.median_ms(READ_2000_COILS):.2f} ms",
    }
    run.seen.clear()
    mix = [READ_1] * 8 + [READ_125, WRITE_123]
    lost = sum(run.ask(mix[index % len(mix)]) is None for index in range(replies))
    times = [seen.turnaround_us for seen in run.seen]
    lags = [seen.de_lag_us for seen in run.seen if seen.de_lag_us is not None] or [float("nan")]
    return figures | {
        f"Earliest / slowest of {replies} replies at {baud}": (
            f"{min(times) / 1e3:.3f} / {max(times) / 1e3:.2f} ms, {lost} lost"
        ),
        f"DE after the last stop bit at {baud}": f"{min(lags):.0f} to {max(lags):.0f} us",
    }


def memory(image: Path, source: dict[str, Any] | Path, edited: bool = False) -> Figures:
    run = Run(image, source, edited)
    first_answer = run.await_first_answer()
    note = ", config.json edited on the board" if edited else ""
    figures = {f"Reset to first answer{note}": f"{first_answer / 1e6:.2f} s"}
    for request in EACH_FUNCTION:
        run.ask(request)
    figures[f"Heap in use{note}"] = f"{run.live_heap():,} bytes"
    return figures


def garbage(image: Path, source: dict[str, Any] | Path) -> Figures:
    run = Run(image, source)
    run.await_first_answer()
    run.pico.run(3.5e6)  # the watchdog's first seconds differ from the rest
    for request in EACH_FUNCTION:
        run.ask(request)
    most = max(run.allocated_by(request) for request in EACH_FUNCTION)
    return {
        "Heap allocated per request, the worst function": f"{most:.0f} bytes",
        "Heap allocated in 4 idle seconds": f"{run.allocated_while_idle(4)} bytes",
    }


def many_ranges(image: Path) -> Figures:
    scattered = [{"address": 1000 + 3 * index, "count": 2} for index in range(375)]
    layout = [{"address": index} for index in range(125)] + scattered
    run = Run(image, device(19200, holding_registers=layout))
    run.await_first_answer()
    medians = [run.median_ms(request) for request in (READ_1, READ_125, WRITE_123)]
    return {"The same with 500 ranges, at 19200": " / ".join(f"{m:.2f}" for m in medians) + " ms"}


def master(image: Path) -> Figures:
    command = {"read": "holding_registers", "count": 10, "local": "holding_registers"}
    commands = [command | {"address": 10 * n, "local_address": 10 * n} for n in range(10)]
    run = Run(
        image,
        slave(
            115200,
            servers=[],
            clients={"bus": {"transport": "rtu", "line": "rs485"}},
            polls=[{"client": "bus", "unit": 5, "cycle_ms": 0, "commands": commands}],
        ),
    )
    line, reply, reply_ends = run.pico.line, frame("05 03 14" + "00" * 20), []

    def answer(request: bytes) -> tuple[bytes, float]:
        reply_ends.append(line.sent[-1][1] + 1750 + len(reply) * 11e6 / 115200)
        return reply, 1750

    line.respond(answer)
    while len(reply_ends) < 102 and run.pico.now_us < 20e6:
        run.pico.run(20e3)
    starts = [each.start_us for each in line.frames()][1:101]
    late = [start - end - 1750 for start, end in zip(starts, reply_ends, strict=False)]
    figure = f"{statistics.median(late) / 1e3:.2f} ms (earliest {min(late) / 1e3:.2f})"
    return {"Master's next request after t3.5, at 115200, median": figure}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "flash",
        nargs="*",
        type=Path,
        help="other flash folders to measure: RTU unit 1 on UART 0, DE on 2, 125 registers",
    )
    parser.add_argument("--replies", type=int, default=2000, help="a tenth of it at 19200 baud")
    parser.add_argument("--jobs", type=int, help="emulators at once; default: one for each core")
    options = parser.parse_args()
    found, small = images("PICO"), slave(115200)
    with ProcessPoolExecutor(options.jobs) as pool:
        columns = {
            f"modboard, {kind}": [
                pool.submit(turnarounds, image, device(115200, coils=2003), options.replies),
                pool.submit(turnarounds, image, device(19200, coils=2003), options.replies // 10),
                pool.submit(many_ranges, image),
                pool.submit(memory, image, small),
                pool.submit(memory, image, small, True),
                pool.submit(garbage, image, device(115200)),
                pool.submit(master, image),
            ]
            for kind, image in found.items()
        }
        image = next(iter(found.values()))
        for folder in options.flash:
            columns[str(folder)] = [
                pool.submit(turnarounds, image, folder, options.replies),
                pool.submit(memory, image, folder),
                pool.submit(garbage, image, folder),
            ]
        results = [
            {name: figure for job in jobs for name, figure in job.result().items()}
            for jobs in columns.values()
        ]
    print("| Emulated Pico, 8E1 |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for name in dict.fromkeys(name for result in results for name in result):
        print(f"| {name} |", " | ".join(result.get(name, "") for result in results), "|")


if __name__ == "__main__":
    main()
