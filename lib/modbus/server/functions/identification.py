"""Functions 17 and 43/14: what a device says it is."""

from ... import __version__
from ...core.errors import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ModbusException
from .diagnostics import require

if False:  # for the type checker
    from typing import Any

    from ...core.types import Buffer
    from ...model.model import DataModel

# The standard objects, in the order of their ids.
OBJECT_NAMES = (
    "vendor",
    "product_code",
    "revision",
    "vendor_url",
    "product_name",
    "model_name",
    "application_name",
)
LONGEST_OBJECT = 244
_LAST_ID = {1: 0x02, 2: 0x7F, 3: 0xFF}  # for basic, regular and extended stream access
_INDIVIDUAL = 4


def _objects(model: "DataModel") -> "dict[int, bytes]":
    objects = {0: b"modboard", 1: b"modboard", 2: __version__.encode()}  # these are mandatory
    for key, value in model.identity.items():
        if key not in OBJECT_NAMES and not (isinstance(key, int) and 0 <= key <= 255):
            raise ValueError(f"identity {key} is neither an object's name nor an id up to 255")
        if not isinstance(value, (str, bytes, bytearray)):
            raise ValueError(f"identity {key} must be text or bytes")
        data = value.encode() if isinstance(value, str) else bytes(value)
        if len(data) > LONGEST_OBJECT:
            raise ValueError(f"identity {key} is longer than {LONGEST_OBJECT} bytes")
        objects[key if isinstance(key, int) else OBJECT_NAMES.index(key)] = data
    return objects


def _server_id(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    require(size == 2)
    objects = _objects(model)
    running = 0xFF
    data = bytes((request[0], running)) + b" ".join([objects[index] for index in range(3)])[:249]
    reply[2] = len(data)
    reply[3 : 3 + len(data)] = data
    return 3 + len(data)


def _identify(
    server: "Any", model: "DataModel", request: "Buffer", size: int, reply: "Buffer"
) -> int:
    require(size >= 3)
    if request[2] != 14:
        raise ModbusException(ILLEGAL_FUNCTION)
    access, first = request[3], request[4]
    require(size == 5 and 1 <= access <= _INDIVIDUAL)
    objects = _objects(model)
    if access == _INDIVIDUAL:
        if first not in objects:
            raise ModbusException(ILLEGAL_ADDRESS)
        last = first
    else:
        last = _LAST_ID[access]
        if first not in objects or first > last:
            first = 0  # the specification: an unknown id restarts the stream
    highest = max(objects)
    conformity = 0x83 if highest > 0x7F else 0x82 if highest > 2 else 0x81
    reply[2:8] = bytes((14, access, conformity, 0, 0, 0))
    size = 8
    for number in sorted(objects):
        if first <= number <= last:
            data = objects[number]
            end = size + 2 + len(data)
            if end > 254:
                reply[5], reply[6] = 0xFF, number  # more follows, from this id
                break
            reply[size:end] = bytes((number, len(data))) + data
            reply[7] += 1
            size = end
    return size


HANDLERS: "dict[int, Any]" = {17: _server_id, 43: _identify}
