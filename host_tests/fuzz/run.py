"""Coverage-guided fuzzing with atheris, one target after another.

    python host_tests/fuzz/run.py --seconds 120 [framers server replies config]
    python host_tests/fuzz/run.py --replay build/fuzz/server-crash-... server

A target is a file fuzz_NAME.py with `SEEDS` and `check(data)`. Corpora and findings are kept in
build/fuzz. It runs on CPython, so it covers the plain loops and not their viper twins.
"""

import argparse
import importlib
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OUTPUT = ROOT / "build" / "fuzz"
TARGETS = sorted(
    path.stem.removeprefix("fuzz_") for path in Path(__file__).parent.glob("fuzz_*.py")
)
sys.path += [str(ROOT / "host_tests"), str(ROOT / "host_tests" / "properties")]


def fuzz(name: str, seconds: int) -> None:
    """Never returns: libFuzzer ends the process."""
    import atheris  # type: ignore

    # The hot loops are left out: their branches say nothing, and counting them is slow.
    with atheris.instrument_imports(["modbus", "modboard"], ["modbus.core.loops_plain"]):
        target = importlib.import_module(f"fuzz_{name}")
        for seed in target.SEEDS:  # modules load on first use, which has to be here
            target.check(seed)
    corpus = OUTPUT / name
    corpus.mkdir(exist_ok=True)
    for index, seed in enumerate(target.SEEDS):
        (corpus / f"seed-{index}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={corpus}-", "-timeout=20"]
    options.append("-len_control=0")  # or a short run never tries a full-length frame
    options.append(f"-max_len={max(1024, *map(len, target.SEEDS))}")
    atheris.Setup([sys.argv[0], str(corpus), "-print_final_stats=1", *options], target.check)
    atheris.Fuzz()


def run_apart(name: str, seconds: int) -> bool:
    command = [sys.executable, __file__, "--here", "--seconds", str(seconds), name]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    log = result.stdout.decode(errors="replace")
    (OUTPUT / f"{name}.log").write_text(log)
    executions = re.search(r"number_of_executed_units: (\d+)", log)
    if result.returncode or not executions:
        print(f"{name}: FAILED", *log.splitlines()[-40:], sep="\n", flush=True)
        return False
    print(f"{name}: {int(executions[1]):,} executions in {seconds} s, nothing found", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description="Fuzz modboard with atheris.")
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; default: all")
    parser.add_argument("--seconds", type=int, default=120, help="for each target")
    parser.add_argument("--replay", type=Path, help="run one saved input")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    names = arguments.targets or TARGETS
    if set(names) - set(TARGETS):
        parser.error(f"the targets are {', '.join(TARGETS)}")
    if arguments.seconds < 1:
        parser.error("--seconds must be at least 1")
    if arguments.replay:
        if len(names) != 1:
            parser.error("--replay takes one target")
        importlib.import_module(f"fuzz_{names[0]}").check(arguments.replay.read_bytes())
        return 0
    OUTPUT.mkdir(parents=True, exist_ok=True)
    if arguments.here:
        fuzz(names[0], arguments.seconds)
    return int(False in [run_apart(name, arguments.seconds) for name in names])


if __name__ == "__main__":
    sys.exit(main())
