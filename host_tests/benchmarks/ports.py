"""Print the firmware's timing on the rp2, esp32 and stm32 models.

Python code takes no time on a model, so these are each port's own waits, not a board's speed.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "rigs"))

from port_models.firmware import PORT_BOARDS, run_traffic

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


def main() -> int:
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
    sys.exit(main())
