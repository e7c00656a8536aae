"""JSON in and out, a small piece at a time so that Modbus gets its turn between."""

import json

from modbus.core.platform import sleep_ms

from .http import Response

if False:  # for the type checker
    from typing import Any


class Refusal(Exception):
    """Its arguments are the HTTP status and the cause; and perhaps more fields for the reply."""


async def as_json(fields: "dict[str, Any]", status: int = 200) -> "Any":
    """A field that is a generator becomes a list, and other tasks run after each item."""
    parts = []
    opening = "{"
    for key, value in fields.items():
        opening += f'"{key}":'
        if hasattr(value, "send"):
            opening += "["
            comma = ""
            for item in value:
                parts.append((opening + comma + _dump(item)).encode())
                opening, comma = "", ","
                await sleep_ms(0)
            parts.append((opening + "]").encode())
        else:
            parts.append((opening + _dump(value)).encode())
        opening = ","
    parts.append(b"}")
    size = sum([len(part) for part in parts])
    return Response((part for part in parts), size, "application/json", status)


def _dump(value: "Any") -> str:
    return json.dumps(value, separators=(",", ":"))


def body_size(request: "Any", largest: int) -> int:
    if not request.size:
        raise Refusal(411, "the request needs a body and its Content-Length")
    if request.size > largest:
        raise Refusal(413, f"the body may be at most {largest} bytes")
    return request.size


def whole_number(fields: "Any", key: str, highest: int, default: "int | None" = None) -> int:
    """From a body or a query."""
    value = fields.get(key, default)
    if isinstance(value, str) and 0 < len(value) < 10 and not value.strip("0123456789"):
        value = int(value)
    if type(value) is not int or not 0 <= value <= highest:
        raise Refusal(400, f"{key} must be a whole number from 0 to {highest}")
    return value
