"""JSON in and out, a small piece at a time so that Modbus gets its turn between."""

import json

from modbus.core.platform import const, sleep_ms

from .http import Response

if False:  # for the type checker
    from typing import Any

_LARGEST_BODY = const(1024)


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


async def read_object(request: "Any", keys: "tuple[str, ...]") -> "dict[str, Any]":
    size = body_size(request, _LARGEST_BODY)
    body = b""
    while len(body) < size:
        body += await request.stream.read(size - len(body))
    try:
        text = body.decode()
        fields = json.loads(text)
        again = json.dumps(fields)
    except (ValueError, RuntimeError):  # the latter for deep nesting
        fields = None
    # MicroPython takes commas and colons for blanks, and would read {"value": 1,5} as a 1.
    if not isinstance(fields, dict) or any(text.count(c) != again.count(c) for c in ",:[]{}"):
        raise Refusal(400, "the body must be one JSON object")
    if any(key not in keys for key in fields):
        raise Refusal(400, "the keys are " + ", ".join(keys))
    return fields


def whole_number(fields: "Any", key: str, highest: int, default: "int | None" = None) -> int:
    """From a body or a query."""
    value = fields.get(key, default)
    if isinstance(value, str) and 0 < len(value) < 10 and not value.strip("0123456789"):
        value = int(value)
    if type(value) is not int or not 0 <= value <= highest:
        raise Refusal(400, f"{key} must be a whole number from 0 to {highest}")
    return value
