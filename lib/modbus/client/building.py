"""Request PDUs for the data functions, built from checked arguments."""

import struct

from .requests import require_span

if False:  # for the type checker
    from ..core.types import Data

# The most that one request may carry, by function. Function 23 writes at most 121.
LIMITS = {1: 2000, 2: 2000, 3: 125, 4: 125, 5: 1, 6: 1, 15: 1968, 16: 123, 23: 121}


def read_request(function: int, address: int, count: int) -> bytes:
    require_span(address, count, LIMITS[function])
    return struct.pack(">BHH", function, address, count)


def write_request(function: int, address: int, count: int, data: "Data") -> bytes:
    require_span(address, count, LIMITS[function])
    if function == 5:
        return struct.pack(">BHH", 5, address, 0xFF00 if data[0] & 1 else 0)
    if function == 6:
        return struct.pack(">BH", 6, address) + bytes(data)
    return struct.pack(">BHHB", function, address, count, len(data)) + bytes(data)


def write_and_read_request(address: int, count: int, write_address: int, data: "Data") -> bytes:
    require_span(address, count, LIMITS[3])
    write = write_request(23, write_address, len(data) // 2, data)
    return struct.pack(">BHH", 23, address, count) + write[1:]
