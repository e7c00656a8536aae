"""Soaks the library's servers, then the whole firmware, on MicroPython with a small heap.

It prints a line of JSON for each, and exits 1 after a wrong answer or a leak.
"""

import argparse
import json
import struct
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

sys.path.insert(1, str(Path(__file__).parents[1]))

import subjects
from masters import SerialMaster, TcpMaster, UdpMaster, WrongAnswer
from reference import Reference, random_request

from harness import free_port, mbap

# The firmware shares its heap with the simulator's models, and a PC's words are twice a board's.
HEAP_KB = {"library": 100, "firmware": 200}
# The collector is conservative, and a hash table keeps the largest size it ever had.
HEAP_TOLERANCE = 1024
REQUESTS_PER_WRAP = 2500
WARM_UP_REQUESTS = 3000  # by then every module that loads on first use has


class Soak:
    def __init__(self, port: int, line: int, seed: int) -> None:
        self.random = Random(seed)
        self.reference = Reference()
        self.counts: Counter[str] = Counter()
        self.tcp = [TcpMaster(port, self.random) for _ in range(2)]
        self.others: list[Any] = [
            UdpMaster(port, self.random),
            SerialMaster(line, self.random),
        ]

    def exercise(self, requests: int) -> None:
        random = self.random
        while requests:
            master = random.choices(self.tcp + self.others, (36, 36, 25, 3))[0]
            if random.random() < (0.3 if isinstance(master, SerialMaster) else 0.05):
                master.disturb()
                self.counts["disturbances"] += 1
            batch = [random_request(random) for _ in range(min(random.randint(1, 16), requests))]
            pairs = [(request, self.reference.answer(request)) for request in batch]
            master.exchange(pairs)
            self.counts[type(master).__name__.removesuffix("Master").lower()] += len(batch)
            self.counts["exceptions"] += sum(reply[0] > 0x7F for _, reply in pairs)
            requests -= len(batch)

    def health(self, settling_s: float = 1.5) -> dict[str, int]:
        """With one connection open. The least of several looks leaves out what is passing."""
        for master in self.tcp:
            master.close()
        looks = []
        for _ in range(10):
            time.sleep(settling_s / 10)
            self.tcp[0].send(mbap("41"))
            looks.append(struct.unpack(">3I", self.tcp[0].receive(20)[8:]))
        heap, tasks, descriptors = map(min, zip(*looks, strict=True))
        return {"heap": heap, "tasks": tasks, "descriptors": descriptors}

    def close(self) -> None:
        for master in (*self.tcp, self.others[0]):
            master.close()

    def rewind_ticks(self) -> int:
        """To just before their wrap. Give 1 if they have wrapped since the last call."""
        self.tcp[0].send(mbap("42"))
        return struct.unpack("B", self.tcp[0].receive(9)[8:])[0]


def soak(subject: str, requests: int, seed: int, folder: Path) -> dict[str, Any]:
    port = free_port()
    figures: dict[str, Any] = {
        "subject": subject,
        "heap_kb": HEAP_KB[subject],
        "requests": requests,
    }
    with getattr(subjects, subject)(port, HEAP_KB[subject], folder) as (line, printed):
        run = Soak(port, line, seed)
        try:
            run.exercise(WARM_UP_REQUESTS)
            before = run.health()
            run.counts.clear()
            started = time.monotonic()
            run.rewind_ticks()
            for done in range(0, requests, REQUESTS_PER_WRAP):
                run.exercise(min(REQUESTS_PER_WRAP, requests - done))
                run.counts["tick_wraps"] += run.rewind_ticks()
            figures["seconds"] = round(time.monotonic() - started)
            after = run.health()
        except (WrongAnswer, OSError, struct.error) as error:
            time.sleep(0.5)  # for the subject to say what it knows
            return {**figures, **run.counts, "failures": [repr(error), printed()]}
        finally:
            run.close()
        failures = printed().splitlines()
    failures += [f"{key} leaked" for key in ("tasks", "descriptors") if after[key] > before[key]]
    if after["heap"] > before["heap"] + HEAP_TOLERANCE:
        failures.append("the heap leaked")
    if not run.counts["tick_wraps"]:
        failures.append("the tick counters did not wrap on the way")
    figures |= {**run.counts, "connections": sum(master.connections for master in run.tcp)}
    return {**figures, "before": before, "after": after, "failures": failures}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subject", choices=HEAP_KB, help="only this one")
    parser.add_argument("--requests", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    failed = False
    for subject in [arguments.subject] if arguments.subject else HEAP_KB:
        with tempfile.TemporaryDirectory() as folder:
            figures = soak(subject, arguments.requests, arguments.seed, Path(folder))
        print(json.dumps(figures), flush=True)
        failed = failed or bool(figures["failures"])
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
