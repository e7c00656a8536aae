"""The `modboard` command: its subcommands, and how a failure ends.

Imports take most of a short command's time, so only those of the command that runs are loaded.
"""

import os
import sys
from importlib import import_module
from typing import Annotated, NamedTuple, NoReturn

import modbus

from .errors import BadUsage, Failure


class Command(NamedTuple):
    module: str  # in `commands`, where a function of the same name is the command
    panel: str  # of `modboard --help`
    negative_values: bool = False  # whether -5 is a value, and not a flag


_CONFIGURE, _INSTALL, _TALK = "Configure", "Put it on a board", "Talk to a device"
COMMANDS = {
    "boards": Command("boards", _CONFIGURE),
    "init": Command("init", _CONFIGURE),
    "check": Command("check", _CONFIGURE),
    "sim": Command("sim", _CONFIGURE),
    "map": Command("register_map", _CONFIGURE),
    "import": Command("import_list", _CONFIGURE),
    "schema": Command("schema", _CONFIGURE),
    "deploy": Command("deploy", _INSTALL),
    "find": Command("find", _INSTALL),
    "build": Command("build", _INSTALL),
    "read": Command("read", _TALK),
    "write": Command("write", _TALK, negative_values=True),
    "scan": Command("scan", _TALK),
    "monitor": Command("monitor", _TALK),
}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.argv[1:] == ["--version"]:  # spares loading the parser
        _show_version(True)
    try:
        sys.exit(_run(sys.argv[1:] or ["--help"]))
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if os.environ.get("MODBOARD_TRACEBACK"):
            raise
        _fail(_as_failure(error))


def _run(arguments: list[str]) -> int | None:
    import typer

    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Turn a MicroPython board into a Modbus slave, master or gateway."""

    # The help, and the suggestion for a mistyped command, need them all.
    for name in arguments[:1] if arguments[0] in COMMANDS else COMMANDS:
        command = COMMANDS[name]
        module = import_module(f".commands.{command.module}", __package__)
        app.command(
            name,
            rich_help_panel=command.panel,
            context_settings={"ignore_unknown_options": command.negative_values},
        )(getattr(module, command.module))
    try:
        return app(arguments, prog_name="modboard", standalone_mode=False)
    except typer.Abort:
        raise KeyboardInterrupt from None


def _show_version(wanted: bool) -> None:
    if wanted:
        print("modboard", modbus.__version__)
        sys.exit(0)


def _as_failure(error: Exception) -> Failure:
    if isinstance(error, Failure):
        return error
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return Failure(f"{where}{error.strerror or error}")
    # The parser's errors are click's, or in later versions typer's private copy of them.
    if hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "modboard")
        return BadUsage(f"{' '.join(error.format_message().split())} (see `{command} --help`)")
    return Failure(f"{error!r}; this is a bug: report it with the output of MODBOARD_TRACEBACK=1")


def _fail(failure: Failure) -> NoReturn:
    from .output import print_failure

    print_failure(failure, as_json="--json" in sys.argv)
    sys.exit(failure.exit_code)
