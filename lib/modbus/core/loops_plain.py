"""The hot loops in plain Python. `loops_viper` is their twin, and tests hold the two together."""

from array import array

if False:  # for the type checker
    from typing import Any


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = array("H", [_crc_of_byte(byte) for byte in range(256)])


def crc16(data: "Any", start: int, end: int) -> int:
    """The CRC of data[start:end]. That of a whole good frame, its own CRC included, is 0."""
    crc = 0xFFFF
    for index in range(start, end):
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ data[index]) & 0xFF]
    return crc


def crc_start(data: "Any", first: int, end: int) -> int:
    """The earliest start from `first` on for which data[start:end] has a good CRC, or -1.

    Running the CRC backwards tries every start in one pass.
    """
    crc, found = 0, -1
    for index in range(end - 1, first - 1, -1):
        for _ in range(8):
            crc = (crc ^ 0xA001) << 1 | 1 if crc & 0x8000 else crc << 1
        crc ^= data[index]
        if crc == 0xFFFF:
            found = index
    return found


def copy_bytes(target: "Any", at: int, source: "Any", start: int, count: int) -> None:
    """Copy forwards, so the two may overlap if `at` is the lower."""
    target[at : at + count] = bytes(source[start : start + count])


def copy_bits(target: "Any", at: int, source: "Any", start: int, count: int) -> None:
    """Copy between bit positions, lowest bit first, leaving the target's other bits alone."""
    while count:
        shift = at & 7
        step = min(8 - shift, count)
        bits = source[start >> 3] >> (start & 7)
        if (start & 7) + step > 8:
            bits |= source[(start >> 3) + 1] << (8 - (start & 7))
        mask = ((1 << step) - 1) << shift
        target[at >> 3] = target[at >> 3] & ~mask | bits << shift & mask
        at += step
        start += step
        count -= step


def locate(ranges: "Any", total: int, first: int, last: int) -> int:
    """Search `total` sorted (first, last, position) triples for one that holds first..last.

    Give the position of `first`, or -1.
    """
    low, high = 0, total
    while low < high:
        middle = (low + high) >> 1
        index = middle * 3
        if first < ranges[index]:
            high = middle
        elif first > ranges[index + 1]:
            low = middle + 1
        else:
            return ranges[index + 2] + first - ranges[index] if last <= ranges[index + 1] else -1
    return -1


def next_hook(spans: "Any", index: int, total: int, kind: int, first: int, last: int) -> int:
    """The next of `total` (kind, first, last) triples with a bit of `kind` to touch the range."""
    while index < total:
        at = index * 3
        if spans[at] & kind and spans[at + 1] <= last and spans[at + 2] >= first:
            return index
        index += 1
    return -1
