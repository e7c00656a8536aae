"""What an update over the network costs Modbus, on the emulated W5500-EVB-Pico.

    MODBOARD_W5500_IMAGE=W5500_EVB_PICO.uf2 make bench-update

Time is the board's. The real command runs beside it, so the figures vary a little between runs.
"""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

from harness import MODBOARD, rtu
from lan.emulated import build, play, power_up
from lan.surroundings import Site, mbap
from lan.updating import CONFIG, another_release, deploy

OLD = CONFIG | {"failsafe": {"timeout_ms": 1000}}
NEW = OLD | {"input_registers": [{"address": 0, "value": 9}]}
_PATIENCE_MS, _PAUSE_MS = 1000, 20
_READ, _READ_REPLY = "01 03 0000 0001", "01 03 02 0000"
_WRITE, _WRITE_REPLY = "01 10 0001 0040 80" + "5a" * 128, "01 10 0001 0040"


class Master:
    """Asks in turn with each of `requests`: by label, what it sends and what must come back."""

    def __init__(self, requests: dict, send, received) -> None:
        self.waits: dict[str, list[float]] = {label: [] for label in requests}
        self.lost = dict.fromkeys(requests, 0)
        self._turns, self._send, self._received = list(requests.items()), send, received
        self._asked_ms, self._next_ms = None, 0.0

    def step(self, now_ms: float) -> None:
        label, (request, reply) = self._turns[0]
        if self._asked_ms is None:
            if now_ms >= self._next_ms:
                self._asked_ms = self._send(request)
            return
        if self._received() == reply:
            self.waits[label].append(now_ms - self._asked_ms)
        elif now_ms - self._asked_ms > _PATIENCE_MS:
            self.lost[label] += 1
        else:
            return
        self._asked_ms, self._next_ms = None, now_ms + _PAUSE_MS
        self._turns.append(self._turns.pop(0))

    def report(self) -> None:
        for label, waits in self.waits.items():
            print(
                f"    {label}: median {statistics.median(waits):.0f} ms,"
                f" slowest {max(waits):.0f} ms,"
                f" lost {self.lost[label]} of {len(waits) + self.lost[label]}",
                flush=True,
            )
            waits.clear()
            self.lost[label] = 0


def masters(site: Site) -> list[Master]:
    """A wait runs from the end of the request to the end of the reply."""
    line, stream = site.line, play(site, site.connect())

    def on_line(request: bytes) -> float:
        line.clear()
        return line.send(request) / 1000

    def on_stream(request: bytes) -> float:
        stream.received = bytearray()
        stream.send(request)
        return site.now

    serial = {
        "RTU, 8-byte read": (rtu(_READ), rtu(_READ_REPLY)),
        "RTU, 137-byte write": (rtu(_WRITE), rtu(_WRITE_REPLY)),
    }
    network = {"TCP, read": (mbap(_READ), mbap(_READ_REPLY))}
    return [
        Master(serial, on_line, lambda: bytes(each[2] for each in line.sent)),
        Master(network, on_stream, lambda: bytes(stream.received)),
    ]


def measure(site: Site, folder: Path, command: list, erase_ms: float, program_ms: float) -> None:
    flash, asking = site.rig.slow_flash(erase_ms * 1000, program_ms * 1000), masters(site)

    def serve(script, done) -> None:
        while not done():
            site.rig.run(next(script))
            for master in asking:
                master.step(site.now)

    def report(title: str) -> None:
        print(f"  {title}")
        for master in asking:
            master.report()

    began = site.now
    serve(site.wait(3000), lambda: site.now > began + 2000)
    report("Before")
    script, began = deploy(site, folder, NEW, command), site.now
    serve(script, lambda: site.rig.resets)
    report(f"Comparing and sending, {(site.now - began) / 1000:.0f} s and {flash.erases} erases")
    began, asking = site.now, []
    serve(script, lambda: site.console.count("modboard ready") > 1)
    print(f"  The switch, with no Modbus and no output driven: {(site.now - began) / 1000:.1f} s")
    result = play(site, script)
    print(f"  {result.get('ready') or result['error']}; {len(result.get('copied', ()))} files")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--erase-ms", type=float, default=45, help="for a sector of 4 kB")
    parser.add_argument("--program-ms", type=float, default=0.4, help="for a page of 256 bytes")
    parser.add_argument("parts", nargs="*", default=["configuration", "firmware"])
    options = parser.parse_args()
    if not (name := os.environ.get("MODBOARD_W5500_IMAGE")):
        raise SystemExit("set MODBOARD_W5500_IMAGE to a W5500_EVB_PICO image (.uf2 or .bin)")
    for part in options.parts:
        print(f"A new {part}, with erases of {options.erase_ms:g} ms")
        with tempfile.TemporaryDirectory() as scratch:
            folder, command = Path(scratch), MODBOARD
            if part == "firmware":
                command = another_release(folder / "release", "pass")
            site = power_up(Path(name), build(folder, OLD))
            site.rig.run_until_printed(b"up at")
            measure(site, folder, command, options.erase_ms, options.program_ms)


if __name__ == "__main__":
    main()
