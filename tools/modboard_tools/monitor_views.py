"""How `monitor` shows what it sees: live on a terminal, as lines in a pipe, or as JSON."""

import time
from dataclasses import asdict

from rich.live import Live

from modboard.config.problems import printable

from .devices.decoding import Message
from .devices.values import ALWAYS_SHOWN, Reading
from .output import columns_in_use, console, print_json, table

_STYLES = {"request": "cyan", "reply": "green", "exception": "red"}


class ValuesView:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._live = Live(console=console, auto_refresh=False)
        self._shown: dict[int, str] = {}  # by row
        self._since: dict[int, str] = {}

    def show(self, readings: list[Reading]) -> None:
        if self._as_json:
            values = [reading.json for reading in readings]
            print_json({"event": "values", "time": time.time(), "values": values})
            return
        records, now = [], _clock()
        for index, reading in enumerate(readings):
            if reading.text != self._shown.get(index):
                if not console.is_terminal:
                    print(
                        printable(f"{now} {_line(reading, index not in self._shown)}"), flush=True
                    )
                self._shown[index], self._since[index] = reading.text, now
            records.append({**reading.record, "since": self._since[index]})
        if console.is_terminal:
            self._live.start()
            self._live.update(table(*columns_in_use(records, ALWAYS_SHOWN)), refresh=True)

    def close(self) -> None:
        self._live.stop()


def _line(reading: Reading, first: bool) -> str:
    words = [reading.table, str(reading.address), reading.name, "=", reading.text]
    if not reading.error:
        words.append(reading.unit_of_measurement)
    if first and reading.description:
        words.append(f"({reading.description})")
    return " ".join(filter(None, words))


def show_heard(heard: Message | int, as_json: bool) -> None:
    if as_json:
        noise = {"event": "noise", "bytes": heard}
        event = noise if isinstance(heard, int) else {"event": "frame", **asdict(heard)}
        print_json({**event, "time": time.time()})
    elif isinstance(heard, int):
        console.print(f"{_clock()} noise     {heard} byte(s) that make no frame", style="yellow")
    else:
        details = ", ".join(f"{key} {value}" for key, value in heard.fields.items())
        console.print(
            f"{_clock()} {heard.kind:9} unit {heard.unit} {heard.name}{details and ': '}{details}",
            style=_STYLES[heard.kind],
        )


def _clock() -> str:
    now = time.time()
    return f"{time.strftime('%H:%M:%S', time.localtime(now))}.{int(now % 1 * 1000):03}"
