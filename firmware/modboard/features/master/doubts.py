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
    # By address, the numbers of the poll and its command. Their paths would fill a small heap.
    ends: dict[str, dict[int, int]] = {table: {} for table in TABLES}
    if not any(entry["type"][-2:] in ("32", "64") for entry in review.entries("type")):
        return
    for number, poll in enumerate(review.config.get("polls", ())):
        for index, command in enumerate(poll.get("commands", ())):
            copies: list[Any] = [command, command.get("with_write")]
            for copy in copies if copies[1] else copies[:1]:
                first = copy["local_address"]
                for end in (first, first + copy.get("count", 1)):
                    ends[copy["local"]].setdefault(end, number << 8 | index)
            yield
    for table in ("holding_registers", "input_registers"):
        cuts = ends[table]
        for entry in review.entries("type", table) if cuts else ():
            width = entry.size // entry.get("count", 1)
            first, end = entry.address, entry.address + entry.size
            for at in (range(first, end) if entry.size < 64 else cuts) if width > 1 else ():
                if at in cuts and first < at < end and (at - first) % width:
                    path = f"polls[{cuts[at] >> 8}].commands[{cuts[at] & 0xFF}]"
                    review.warn(
                        f"{path} copies only part of the {entry['type']} in {entry.path}, which"
                        f' takes {width} registers: set its "count" and "local_address" to whole'
                        ' values, or give the entry a "source"'
                    )
                    break
                if entry.size >= 64:
                    yield
            yield
