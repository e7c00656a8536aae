from dataclasses import asdict
from typing import Annotated

import typer

from ..discovery import addresses_in, find_boards
from ..errors import NoAnswer
from ..output import JsonFlag, print_json, print_table


def find(
    address: Annotated[
        list[str] | None,
        typer.Option(
            help="Ask this address, name or block (192.0.2.0/24), and send no broadcast."
            " May be repeated."
        ),
    ] = None,
    timeout_ms: Annotated[
        int, typer.Option(min=100, max=60_000, help="How long to listen for answers.")
    ] = 1500,
    as_json: JsonFlag = False,
) -> None:
    """List the boards on this network."""
    boards = find_boards(addresses_in(address or ()), timeout_ms / 1000)
    if not boards:
        hint = "" if address else "; a broadcast crosses no router, so try --address with a block"
        raise NoAnswer(f"no board answers{hint}. A board answers only whom its access lists admit")
    if as_json:
        print_json({"ok": True, "boards": [asdict(board) for board in boards]})
        return
    print_table(
        ("name", "address", "board", "version", "unit", "faults"),
        [
            (each.name, each.address, each.board, each.version, each.unit, ", ".join(each.faults))
            for each in boards
        ],
    )
