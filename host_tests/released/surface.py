"""Everything that a user's program, script or file may rely on, as lines of text.

`python surface.py > surface.txt` at a release pins what that release has.
"""

import inspect
import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import modboard
import modbus
from modboard import ports

EXPORTS = """AccessList BlockingClient ChecksumError ConnectionLost DataModel Gateway ModbusError
ModbusException PollTable ReplyTimeout SerialClient SerialServer TcpClient TcpServer UdpClient
UdpServer WrongReply""".split()
COMMANDS = "boards init check sim map schema deploy build read write scan monitor".split()


def of_function(name, function):
    yield f"{name} {'is async' if inspect.iscoroutinefunction(function) else 'is plain'}"
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        place = "by name" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"at {index}"
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"{name} takes {each.name} {place}{default}"


def of_object(thing):
    kind = type(thing)
    for name in dir(thing):
        if not name.startswith("_") or name in ("__getitem__", "__setitem__", "__contains__"):
            member = inspect.getattr_static(thing, name)
            if inspect.isfunction(member) and name not in vars(thing):
                yield from of_function(f"{kind.__name__}.{name}", member)
            else:
                yield f"{kind.__name__} has {name}"


def of_library(app_device_class):
    for name in EXPORTS:
        kind = getattr(modbus, name)
        yield from (
            f"{name} is a {base.__name__}" for base in kind.__mro__ if base.__name__ in EXPORTS
        )
        if inspect.isfunction(kind.__init__):
            yield from of_function(name, kind.__init__)
    model, line = modbus.DataModel(), SimpleNamespace(readinto=None, send=None)
    model.coils.add(0)
    client = modbus.TcpClient("127.0.0.1")
    table = modbus.PollTable(client, model)
    command = table.add(read="coils", address=0, local="coils", local_address=0)
    device = SimpleNamespace(model=model, servers=[], clients={}, polls=[])
    for thing in (
        *(model, model.coils, client, client.counters, table, command, app_device_class(device)),
        *(modbus.SerialClient(line), modbus.UdpClient("127.0.0.1"), modbus.BlockingClient(client)),
        *(modbus.SerialServer(line, model), modbus.TcpServer(model), modbus.UdpServer(model)),
        *(modbus.Gateway(), modbus.AccessList(), modbus.ModbusException(1), modbus.WrongReply("")),
    ):
        yield from of_object(thing)
    yield from of_function("modboard.run", modboard.run)
    yield from of_function("open_line", ports.open_line)


def run(*arguments):
    command = [sys.executable, "-m", "modboard_tools", *arguments]
    environment = os.environ | {"COLUMNS": "400", "TERMINAL_WIDTH": "400", "NO_COLOR": "1"}
    return subprocess.run(command, capture_output=True, text=True, env=environment).stdout


def of_commands():
    for command in COMMANDS:
        for flag in re.findall(r"(?m)^[│| *]+(--[\w-]+)", run(command, "--help")):
            yield f"modboard {command} takes {flag}"


def of_schema(path, shape):
    yield f"config has {path}"
    yield from (f"config {path} may be {word}" for word in shape.get("enum", ()))
    for limit in ("minimum", "maximum", "maxLength", "maxItems", "maxProperties"):
        if limit in shape:
            yield f"config {path} {limit} {shape[limit]}"
    for key, inner in shape.get("properties", {}).items():
        if key not in ("comment", "$schema"):
            yield from of_schema(f"{path}.{key}", inner)
    for inner in (shape.get("items"), shape.get("additionalProperties"), *shape.get("anyOf", ())):
        if inner:
            yield from of_schema(path, inner)
    yield from (f"there is a board {name}" for name in shape.get("examples", ()))


def surface(app_device_class):
    schema = json.loads(run("schema"))
    return {*of_library(app_device_class), *of_commands(), *of_schema("", schema)}


if __name__ == "__main__":
    from modboard.features.app import AppDevice

    print(*sorted(surface(AppDevice)), sep="\n")
