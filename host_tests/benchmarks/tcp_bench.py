"""The firmware on unix MicroPython beside libmodbus and pymodbus, over loopback: `make bench-tcp`.

Needs Linux, a C compiler, pkg-config and libmodbus's headers. Run it on a quiet machine.
"""

import argparse
import contextlib
import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_SECONDS, _ROUNDS = 1.0, 5
_CASES = ((1, 1), (125, 1), (1, 2), (1, 4), (1, 8), (1, 16))  # registers, clients
_PYMODBUS_SERVER = """
import sys
from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
device = SimDevice(1, SimData(0, count=125, datatype=DataType.REGISTERS))
StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
"""


def compile_program(name: str, folder: Path) -> str:
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libmodbus"], text=True)
    source, program = Path(__file__).with_name(name + ".c"), str(folder / name)
    subprocess.run(["cc", "-O2", "-pthread", source, "-o", program, *flags.split()], check=True)
    return program


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def serving(command: list[str], port: int) -> Iterator[int]:
    """Gives the id of the process that does the serving."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            for _ in range(200):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            # The simulator runs the firmware as its child.
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            yield int(children[0]) if children else process.pid
        finally:
            process.terminate()


def firmware(python: str, folder: Path) -> tuple[list[str], int]:
    """The command that serves, and its port."""
    port = free_port()
    config = {
        "board": "pico_w",
        "servers": [{"transport": "tcp", "port": port, "max_clients": 16}],
        "holding_registers": [{"address": 0, "count": 125}],
    }
    path = folder / f"{port}.json"
    path.write_text(json.dumps(config))
    return [python, "-m", "modboard_tools", "sim", "--runtime", "micropython", str(path)], port


def cpu_seconds(process: int) -> float:
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON", help="has another modboard to compare with")
    against = parser.parse_args().against
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        folder = Path(scratch)
        client = compile_program("tcp_client", folder)
        theirs, python = free_port(), free_port()
        commands = {
            "modboard": firmware(sys.executable, folder),
            "libmodbus": ([compile_program("tcp_server", folder), str(theirs)], theirs),
            "pymodbus": ([sys.executable, "-c", _PYMODBUS_SERVER, str(python)], python),
        }
        if against:
            commands["the other modboard"] = firmware(against, folder)
        servers = [(stack.enter_context(serving(*each)), each[1]) for each in commands.values()]

        heads = ["Registers", "Clients", *commands, *(f"To {name}" for name in list(commands)[1:])]
        print("|", " | ".join(heads), "|")
        print("|---" * len(heads) + "|")
        for registers, clients in _CASES:
            rounds: list[list[tuple[float, float]]] = [[] for _ in servers]
            for _ in range(_ROUNDS):  # in rotation, so that a slow spell falls on all
                for results, (process, port) in zip(rounds, servers, strict=True):
                    before = cpu_seconds(process)
                    arguments = [str(each) for each in (port, registers, clients, _SECONDS)]
                    answered = int(subprocess.check_output([client, *arguments]))
                    cost = (cpu_seconds(process) - before) / answered
                    results.append((answered / _SECONDS, cost * 1e6))
            medians = [[statistics.median(c) for c in zip(*each, strict=True)] for each in rounds]
            cells = [f"{rate:,.0f}/s, {cost:.1f} us" for rate, cost in medians]
            cells += [f"{medians[0][0] / other[0]:.2f}x" for other in medians[1:]]
            print(f"| {registers} | {clients} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
