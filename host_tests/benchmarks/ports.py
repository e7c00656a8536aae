"""Print the firmware's timing on the rp2, esp32 and stm32 models.

Python code takes no time on a model, so these are each port's own waits, not a board's speed.
With `long`, put each ESP32 and STM32 board file through 10,000 requests instead.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "rigs"))

from port_models.firmware import PORT_BOARDS, board_names, read_board, run_firmware, run_traffic

# The title, the traffic, the baud rate, and whether a second line polls meanwhile.
CASES = (
    ("Quiet bus, 9600", "plain(master)", 9600, False),
    ("Quiet bus, 19200", "plain(master)", 19200, False),
    ("Quiet bus, 115200", "plain(master)", 115200, False),
    ("Busy bus and a second line, 9600", "shared_bus(master)", 9600, True),
    ("Busy bus and a second line, 115200", "shared_bus(master)", 115200, True),
    ("Busy bus and a second line, 460800", "shared_bus(master)", 460800, True),
    ("5 ms collections, 115200", "upsets(master, 'stall', 5000)", 115200, False),
    ("Callback queue full for 3 ms, 115200", "upsets(master, 'flood', 3000)", 115200, False),
)


LONG_RUN_REQUESTS = 10_000
# It ends with the master falling silent, to show that the clock still runs the fail-safe.
_LONG_RUN = f"""
yield from master.fetch("01050000ff00")
yield from traffic.long_run(master, {LONG_RUN_REQUESTS})
coil = [(yield from master.fetch("010100000001"))]
yield 600_000
coil.append((yield from master.fetch("010100000001")))
return master.summary() | {{"coil": coil, "inits": sum(bench.timer_starts.values())}}
"""


def long_runs(names: list[str]) -> int:
    print("| Board | Unanswered | Past t3.5, us | DE lag, us | Resets | Timer inits | Went safe |")
    print("|---|---|---|---|---|---|---|")
    failed = False
    for name in names or [name for name in board_names() if read_board(name)["port"] != "rp2"]:
        guards = {"failsafe": {"timeout_ms": 500}, "watchdog": {"timeout_ms": 2000}}
        coils = read_board(name)["defaults"]["coils"]
        config = {"board": name, "coils": [coil | {"failsafe": "off"} for coil in coils], **guards}
        seen = run_firmware(config, _LONG_RUN, timeout_s=1800)
        late = [each - seen["gap_us"] for each in seen["turnaround_us"]]
        lags, safe = seen["de_lag_us"], seen["coil"] == ["01010101", "01010100"]
        cells = (
            name,
            f"{len(seen['wrong'])} of {seen['asked']}",
            f"{late[0]:.0f} to {late[2]:.0f}",
            f"{lags[0]:.0f} to {lags[2]:.0f}" if lags else "no DE",
            seen["resets"],
            seen["inits"] if read_board(name)["port"] == "esp32" else "",
            "yes" if safe else "NO",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        early = late[0] < 0 or (lags and lags[0] < 0)
        failed |= bool(seen["wrong"] or seen["resets"] or seen["inits"] > 1 or early or not safe)
    return int(failed)


def timing() -> int:
    print("| Case | Port | Unanswered | Past t3.5: least / median / most, us | DE lag, us |")
    print("|---|---|---|---|---|")
    wrong = 0
    for title, traffic, baud, polling in CASES:
        for port in PORT_BOARDS:
            seen = run_traffic(port, traffic, baud=baud, polling=polling)
            wrong += len(seen["wrong"])
            late = " / ".join(f"{each - seen['gap_us']:.0f}" for each in seen["turnaround_us"])
            lags = seen["de_lag_us"] + (seen["field"]["de_lag_us"] if polling else [])
            cells = (title, port, f"{len(seen['wrong'])} of {seen['asked']}", late)
            print("|", " | ".join(cells), f"| {min(lags):.0f} to {max(lags):.0f} |", flush=True)
            title = ""
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(long_runs(sys.argv[2:]) if sys.argv[1:2] == ["long"] else timing())
