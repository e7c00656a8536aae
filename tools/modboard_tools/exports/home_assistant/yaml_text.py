"""The little of YAML that an export needs: a list of mappings, with scalars and such lists."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any


def item_lines(keys: dict[str, Any], indent: str) -> Iterator[str]:
    for index, (key, value) in enumerate(keys.items()):
        start = f"{indent}{' ' if index else '-'} {key}:"
        if isinstance(value, list):
            yield start
            for entity in value:
                yield from item_lines(entity, indent + "    ")
        else:
            yield f"{start} {scalar(value)}"


def scalar(value: object) -> str:
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # YAML 1.1 reads 1e-05 as text
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {scalar(each)}" for key, each in value.items()) + "}"
    if not isinstance(value, str):
        return str(value)
    # Always quoted, so that no name is read as a tag such as !secret, or as true or null.
    safe = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return f'"{"".join(safe)}"'
