"""The keys of a line, its pins, and which server or client has it."""

from ...config import roles, shapes
from ...config.problems import quoted, suggestion
from ...ports.rules import line_problem

if False:  # for the type checker
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema

LINE = {
    "uart": shapes.Integer(0, 10),
    "tx": shapes.Pin(),
    "rx": shapes.Pin(),
    "de": shapes.Pin(),
    "baud": shapes.Integer(300, 1_000_000),
    "parity": shapes.Choice("none", "even", "odd"),
    "data_bits": shapes.Integer(7, 8),
    "stop_bits": shapes.Integer(1, 2),
    "echo": shapes.Boolean(),
    "gap_us": shapes.Integer(0, 1_000_000),
}


def declare(keys: "Schema") -> None:
    keys.top("serial", keys.Named(keys.Object(LINE, "uart"), 8))


def check(review: "Review") -> None:
    lines = review.config["serial"]
    users: dict[str, str] = {}
    for path, role in roles.servers(review.config) + roles.clients(review.config):
        if role["transport"] in roles.SERIAL_TRANSPORTS:
            _take_line(review, path, role, users)
    uarts: dict[int, str] = {}
    for name in sorted(lines):
        if name in users or name in review.own_lines:
            _check_line(review, "serial." + name, lines[name], uarts)
        else:
            del lines[name]  # the board's, and unused: its pins are free


def _take_line(
    review: "Review", path: str, role: "dict[str, Any]", users: "dict[str, str]"
) -> None:
    lines, problems = review.config["serial"], review.problems
    if "line" not in role and len(lines) == 1:
        role["line"] = list(lines)[0]
    name = role.get("line")
    if name is None:
        problems.add(path + ".line", "is missing")
    elif name not in lines:
        if not problems.under("serial." + name):
            problems.add(
                path + ".line", f"there is no line {quoted(name)}{suggestion(name, lines)}"
            )
    elif name in users:
        default = "servers" in review.inherited and users[name].startswith("servers")
        remedy = ', by the board\'s default; "servers": [] frees it' if default else ""
        problems.add(path + ".line", f"{users[name]} has the line {quoted(name)}{remedy}")
    else:
        users[name] = path
        if role["transport"] == "rtu" and lines[name].get("data_bits") == 7:
            problems.add(f"serial.{name}.data_bits", f"RTU needs 8, and {path} is RTU")


def _check_line(
    review: "Review", path: str, line: "dict[str, Any]", uarts: "dict[int, str]"
) -> None:
    problems, board, wiring = review.problems, review.board, review.wiring
    number = line["uart"]
    uart = board["uarts"].get(str(number))
    if uart is None:
        free = ", ".join(sorted(board["uarts"]))
        problems.add(path + ".uart", f"UART {number} is not free on this board; these are: {free}")
        return
    if number in uarts:
        problems.add(path + ".uart", f"UART {number} is used twice: {uarts[number]} has it")
    uarts[number] = path
    for key in ("tx", "rx"):
        choices = uart.get(key)  # none are listed where any pin will do
        if key not in line and choices:
            line[key] = choices[0]
        if key not in line:
            problems.add(f"{path}.{key}", "is missing")
        elif choices and wiring.resolve(line[key]) not in choices:
            listed = ", ".join([str(pin) for pin in choices])
            cause = (
                f"UART {number} cannot use pin {quoted(line[key])} for {key}; it can use {listed}"
            )
            problems.add(f"{path}.{key}", cause)
        else:
            wiring.claim(line, key, key, path)
    if "de" in line:
        wiring.claim(line, "de", "de", path)
    if refusal := line_problem(board, line):
        problems.add(f"{path}.{refusal[0]}", refusal[1])


def ram(review: "Review") -> int:
    """An idle line is left out, so that spelling out a board's defaults changes no figure."""
    everyone = roles.servers(review.config) + roles.clients(review.config)
    return 1800 * sum(["line" in role for _, role in everyone])
