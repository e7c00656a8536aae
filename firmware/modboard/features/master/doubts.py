"""Warnings for polls and routes that run, but hardly as they were meant to."""

from modbus.model.model import TABLES

from ...config import roles

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review


def doubt_routes(review: "Review") -> None:
    config = review.config
    for index, route in enumerate(config.get("routes", ())):
        for path, server in roles.servers(config):
            own = [unit for unit in server.get("units", [config["unit"]]) if unit in route["units"]]
            if own and server.get("routes", True):
                review.warn(
                    f"routes[{index}].units has {own[0]}, the board's own unit on {path}, so"
                    ' the board answers in that device\'s place: give the board another "unit",'
                    ' or route another unit with "to_unit"'
                )
                break


def doubt_halves(review: "Review") -> "Iterator[None]":
    """A command whose local range begins or ends inside a number."""
    ends: dict[str, dict[int, str]] = {table: {} for table in TABLES}
    for number, poll in enumerate(review.config.get("polls", ())):
        for index, command in enumerate(poll.get("commands", ())):
            copies: list[Any] = [command, command.get("with_write")]
            for copy in copies if copies[1] else copies[:1]:
                first = copy["local_address"]
                for end in (first, first + copy.get("count", 1)):
                    ends[copy["local"]].setdefault(end, f"polls[{number}].commands[{index}]")
            yield
    for table in ("holding_registers", "input_registers"):
        cuts = ends[table]
        for entry in review.entries("type", table) if cuts else ():
            width = entry.size // entry.get("count", 1)
            first, end = entry.address, entry.address + entry.size
            for at in (range(first, end) if entry.size < 64 else cuts) if width > 1 else ():
                if at in cuts and first < at < end and (at - first) % width:
                    review.warn(
                        f"{cuts[at]} copies only part of a {entry['type']} in {entry.path}, which"
                        f' takes {width} registers: set its "count" and "local_address" to whole'
                        ' values, or give the entry a "source"'
                    )
                    break
                if entry.size >= 64:
                    yield
            yield
