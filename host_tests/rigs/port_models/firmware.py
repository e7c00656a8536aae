"""Run modboard's own firmware on a board's model, from CPython."""

import json
import tempfile
from pathlib import Path
from textwrap import dedent, indent
from typing import Any

from .launch import launch

_ROOT = Path(__file__).resolve().parents[3]
_PROGRAM = """
import json
from port_models.bench import Bench
bench = Bench({image!r}, **{clocks!r})
from port_models import traffic
from port_models.traffic import Master, frame
master = Master(bench, {line!r})
{before}
def script():
    yield from bench.until_printed("modboard")
    assert "modboard ready" in bench.console or {may_fail}, bench.console
{script}
result = bench.run(lambda: __import__("main"), script(), limit_us=600e6)
assert not bench.errors, bench.errors
bench.report(result)
"""

# A board for each port, with a second line that it has room for.
PORT_BOARDS = {"rp2": "pico", "esp32": "esp32", "stm32": "pybv11"}
FIELD_LINES: dict[str, dict[str, Any]] = {
    "rp2": {"uart": 1, "tx": 4, "rx": 5, "de": 6},
    "esp32": {"uart": 1, "tx": 25, "rx": 26, "de": 27},
    "stm32": {"uart": 3, "de": "PB9"},
}


def read_board(name: str) -> dict[str, Any]:
    return json.loads((_ROOT / "boards" / f"{name}.json").read_text())


def board_names() -> list[str]:
    return sorted(path.stem for path in (_ROOT / "boards").glob("*.json"))


def run_firmware(
    config: dict[str, Any],
    script: str,
    *,
    may_fail: bool = False,
    built: Path | None = None,
    image: str | None = None,
    files: dict[str, str] | None = None,
    before: str = "",
    timeout_s: float = 110,
    **clocks: int,
) -> Any:
    """Boot with this config.json, run `script` as a generator's body, and give what it returns.

    The script has `bench`, `traffic`, `frame`, and `master` on the line named rs485. With `built`,
    the firmware is that flash folder's, and not the sources. `image` replaces the board's usual
    one, `files` join config.json on the flash, and `before` is run before the power comes on.
    """
    if "network" in config:  # its socket would be the PC's, and has a fixed port
        config = config | {"network": {"discovery": False} | config["network"]}
    board = read_board(config["board"])
    line = board["defaults"]["serial"]["rs485"] | config.get("serial", {}).get("rs485", {})
    if "de" in line:
        line["de"] = model_pin(board["pins"].get(line["de"], line["de"]))
    program = _PROGRAM.format(
        image=image or board["image"],
        before=before,
        clocks=clocks,
        line=line,
        may_fail=may_fail,
        script=indent(dedent(script), "    "),
    )
    if built:
        return launch(program, paths=[built, built / "lib"], cwd=built, timeout_s=timeout_s)
    with tempfile.TemporaryDirectory() as flash:
        Path(flash, "config.json").write_text(json.dumps(config))
        for name, text in (files or {}).items():
            Path(flash, name).write_text(dedent(text))
        paths = [_ROOT / "lib", _ROOT / "firmware", _ROOT]
        return launch(program, paths=paths, cwd=Path(flash), timeout_s=timeout_s)


def run_traffic(port: str, call: str, *, polling: bool = False, **line: Any) -> dict[str, Any]:
    """Run one of `traffic`'s generators against a slave, and give the master's summary.

    With `polling`, a second line reads ten registers from another slave as fast as it can.
    """
    config: dict[str, Any] = {
        "board": PORT_BOARDS[port],
        "serial": {"rs485": line},
        "coils": [{"address": 0, "count": 2000}],
        "holding_registers": [{"address": 0, "count": 125}],
    }
    script = f"yield from traffic.{call}\nreturn master.summary()"
    if polling:
        field = config["serial"]["field"] = FIELD_LINES[port]
        command = {"read": "holding_registers", "address": 0, "count": 10}
        command |= {"local": "input_registers", "local_address": 0}
        config |= {
            "input_registers": [{"address": 0, "count": 10}],
            "clients": {"bus": {"transport": "rtu", "line": "field"}},
            "polls": [{"client": "bus", "unit": 5, "cycle_ms": 0, "commands": [command]}],
        }
        slave = f"traffic.Slave(bench, {field['uart']}, {model_pin(field['de'])!r})"
        # The slave is not yet there for the very first poll, which is logged.
        forget = "bench.console = bench.console.partition('modboard warning: poll')[0]"
        script = f"slave = {slave}\nyield from slave.until_polled()\n{forget}\n{script}"
        script += " | {'field': (yield from slave.summary(master))}"
    return run_firmware(config, script)


def model_pin(pin: int | str) -> int | str:
    """The models know an STM32's PA5 as A5."""
    return pin.removeprefix("P") if isinstance(pin, str) else pin
