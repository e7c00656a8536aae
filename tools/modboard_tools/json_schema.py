"""The JSON Schema for editors, made from the shapes that the firmware's checker uses.

It knows keys, types and ranges. Pins, overlaps and the like are left to `modboard check`.
"""

import json
from typing import Any

from modboard.config import shapes
from modboard.config.checker import schema_of
from modboard.config.problems import result_of
from modboard.features.table import FEATURES

from . import resources

FILE_NAME = "modboard.schema.json"
_PLAIN: dict[type, dict[str, Any]] = {
    shapes.Number: {"type": "number"},
    shapes.Boolean: {"type": "boolean"},
    shapes.Pin: {"type": ["integer", "string"], "minimum": 0, "maximum": 255, "maxLength": 32},
    shapes.Value: {"type": ["number", "string", "boolean", "array"]},
}


def whole_shape() -> shapes.Object:
    """Of a configuration, with the keys of every feature."""
    return result_of(schema_of([name for name, _ in FEATURES])).root


def schema_text() -> str:
    root = _convert(whole_shape())
    root["required"] = ["board"]
    keys = root["properties"]
    keys["board"]["examples"] = list(resources.board_names())  # users may add boards of their own
    # The board file may supply any key of a line, and null removes what it supplied.
    line = keys["serial"]["additionalProperties"]
    line.pop("required", None)
    line["type"] = ["object", "null"]
    for key, value in line["properties"].items():
        line["properties"][key] = {"anyOf": [value, {"type": "null"}]}
    heading = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "modboard configuration",
    }
    return json.dumps(heading | root, indent=2) + "\n"


def _convert(shape: shapes.Shape) -> dict[str, Any]:
    notes: dict[str, Any] = {key: {} for key in shapes.NOTES}
    match shape:
        case shapes.Integer(lowest=lowest, highest=highest):
            return {
                "type": ["integer", "string"],
                "minimum": lowest,
                "maximum": highest,
                "pattern": "^0[xX][0-9a-fA-F]+$",
            }
        case shapes.Text(most_bytes=most):
            return {"type": "string", "maxLength": most}
        case shapes.Choice(words=words):
            return {"enum": list(words)}
        case shapes.List(item=item, most=most):
            return {"type": "array", "items": _convert(item), "maxItems": most}
        case shapes.Named(item=item, most=most):
            return {
                "type": "object",
                "properties": notes,
                "additionalProperties": _convert(item),
                "maxProperties": most,
            }
        case shapes.Object(keys=keys, required=required):
            return {
                "type": "object",
                "properties": {key: _convert(value) for key, value in keys.items()} | notes,
                "additionalProperties": False,
                **({"required": list(required)} if required else {}),
            }
        case shapes.Either(description=description, options=options):
            return {"description": description, "anyOf": [_convert(each) for each in options]}
    return dict(_PLAIN[type(shape)])
