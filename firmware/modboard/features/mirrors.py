"""Entries that show another range of the map."""

from modbus.model.mirror import Mirror, require_source

if False:  # for the type checker
    from collections.abc import Iterator

    from ..config import Review
    from ..config.schema import Schema
    from ..device import Device
    from ..startup.setup import Setup


def declare(keys: "Schema") -> None:
    keys.tie(keys.ALL, "mirror", keys.TABLE, excludes=keys.STORED)
    keys.entry(keys.ALL, "mirror_address", keys.ADDRESS, needs="mirror")


def check_with_map(review: "Review") -> "Iterator[None]":
    """One that shows another mirror must follow it."""
    for entry in review.entries("mirror"):
        first, place = entry.get("mirror_address", entry.address), entry.path + ".mirror"
        try:
            require_source(entry.table, entry.size, review.tables[entry["mirror"]], first)
            entry.table.add(entry.address, entry.size)
        except ValueError as error:
            review.problems.add(place, str(error))
        except IndexError as error:
            review.problems.add(place, f"in {entry['mirror']}, {error}", first)
        yield


def ram(review: "Review") -> int:
    return 200 * len(list(review.entries("mirror")))


def start(device: "Device", setup: "Setup") -> None:
    for entry in setup.entries("mirror"):
        first = entry.get("mirror_address", entry.address)
        Mirror(entry.table, entry.address, entry.size, setup.tables[entry["mirror"]], first)
