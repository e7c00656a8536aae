import contextlib
import os
import sys
from dataclasses import asdict
from typing import Annotated

import typer

from modboard.config.checker import Review
from modboard.config.problems import printable

from ..addresses import Address
from ..bundle import find_app
from ..configuration import checked
from ..deploy.finding import find_port
from ..deploy.over_network import Target, update
from ..deploy.payload import Payload
from ..deploy.procedure import NeedsConsent, Outcome, install
from ..deploy.repl import Repl
from ..errors import BadUsage, Failure, Interrupted
from ..output import JsonFlag, console, print_json, print_notes
from ..progress import Progress
from .build import AnyImageFlag, AppOption
from .check import ConfigArgument


def deploy(
    config: ConfigArgument,
    port: Annotated[
        str | None, typer.Option(help="The board's console. Default: the one board on USB.")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS[:PORT]",
            help='Update a running board that has "update" over the network, in place of USB.',
        ),
    ] = None,
    app: AppOption = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Set another program's files aside without asking. With --host, change the"
            " kind of board.",
        ),
    ] = False,
    any_image: AnyImageFlag = False,
    timeout_ms: Annotated[
        int, typer.Option(min=1000, max=600_000, help="How long the board may take at each step.")
    ] = 30_000,
    as_json: JsonFlag = False,
) -> None:
    """Put the firmware and a configuration on a board, and wait until it runs."""
    if port is not None and host is not None:
        raise BadUsage("give --port for USB or --host for the network, but not both")
    plan = checked(config)
    target = None if host is None else _target(plan, host, timeout_ms / 1000)
    payload = Payload(plan, config, find_app(config, app))
    if target:
        place = {"host": str(target.address)}
        with Progress() as progress:
            outcome = update(target, plan, payload, progress, force=force, any_image=any_image)
    else:
        place = {"port": port or find_port()}
        outcome = _over_usb(place["port"], timeout_ms / 1000, payload, force, any_image, as_json)
    notes = plan.notes + outcome.notes
    if as_json:
        print_json({"ok": True, **place, **asdict(outcome), "notes": notes})
        return
    print_notes([*notes, *(f"{old} is kept as {new}" for old, new in outcome.set_aside.items())])
    (where,) = place.values()
    console.print(f"{where}: {len(outcome.copied)} copied, {len(outcome.removed)} removed")
    console.print(printable(outcome.ready), style="green")
    if outcome.address:
        name = f", as {outcome.hostname}" if outcome.hostname else ""
        console.print(printable(f"on the network at {outcome.address}{name}"))


def _target(plan: Review, host: str, timeout_seconds: float) -> Target:
    if "update" not in plan.config:
        raise Failure(
            'the configuration needs "update": {"key": ...} for --host, with the board\'s key'
        )
    settings = plan.config["update"]
    key = os.environ.get("MODBOARD_UPDATE_KEY") or settings["key"]
    return Target(Address.parse(host, settings["port"]), key, timeout_seconds)


def _over_usb(
    port: str, timeout_seconds: float, payload: Payload, force: bool, any_image: bool, as_json: bool
) -> Outcome:
    def attempt(force: bool) -> Outcome:
        with contextlib.closing(Repl(port, timeout_seconds)) as repl, Progress() as progress:
            try:
                return install(repl, payload, progress, force=force, any_image=any_image)
            except KeyboardInterrupt:
                raise Interrupted("interrupted; deploy again to finish") from None

    try:
        return attempt(force)
    except NeedsConsent as need:
        # The board runs again meanwhile: the other program's watchdog would not wait for us.
        if as_json or not (sys.stdin and sys.stdin.isatty()):
            raise
        if not typer.confirm(f"{need.situation}. Go on, keeping {need.new_names}?", err=True):
            raise Failure("nothing was changed") from None
        return attempt(True)
