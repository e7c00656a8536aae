"""The hot loops as machine code. `loops_plain` says what each does.

Viper checks no bounds: the callers do. It keeps only a function's first three variables in
registers, which is why the tightest loops recycle their arguments. They count up to 0, since a
comparison is slow. Viper cannot read `-> None`.
"""

from array import array

import micropython

if False:  # for the type checker; viper knows these by name
    from .types import ptr8, ptr16

_CRC_TABLE = array("H", range(256))
for _bit in range(256 * 8):
    _crc = _CRC_TABLE[_bit >> 3]
    _CRC_TABLE[_bit >> 3] = _crc >> 1 ^ 0xA001 if _crc & 1 else _crc >> 1


@micropython.viper
def crc16(data: ptr8, start: int, end: int) -> int:
    table = ptr16(_CRC_TABLE)
    data = ptr8(int(data) + end)
    start = start - end if start < end else 0
    end = 0xFFFF  # the running CRC
    while start:
        end = table[(data[start] ^ end) & 0xFF] ^ end >> 8
        start += 1
    return end


@micropython.viper
def crc_start(data: ptr8, first: int, end: int) -> int:
    crc = 0
    found = -1
    while end > first:
        end -= 1
        for _ in range(8):
            crc = (crc ^ 0xA001) << 1 | 1 if crc & 0x8000 else crc << 1
        crc ^= data[end]
        if crc == 0xFFFF:
            found = end
    return found


@micropython.viper
def copy_bytes(target: ptr8, at: int, source: ptr8, start: int, count: int) -> object:
    target = ptr8(int(target) + at + count)
    source = ptr8(int(source) + start + count)
    at = 0 - count if count > 0 else 0
    while at:
        target[at] = source[at]
        at += 1
    return None


@micropython.viper
def copy_bits(target: ptr8, at: int, source: ptr8, start: int, count: int) -> object:
    while count:
        shift = at & 7
        step = 8 - shift
        if step > count:
            step = count
        skip = start & 7
        bits = source[start >> 3] >> skip
        if skip + step > 8:
            bits |= source[(start >> 3) + 1] << (8 - skip)
        mask = ((1 << step) - 1) << shift
        target[at >> 3] = target[at >> 3] & (mask ^ 0xFF) | bits << shift & mask
        at += step
        start += step
        count -= step
    return None


@micropython.viper
def locate(ranges: ptr16, total: int, first: int, last: int) -> int:
    low = 0
    while low < total:
        middle = (low + total) >> 1
        row = ptr16(int(ranges) + middle * 6)
        if first < row[0]:
            total = middle
        elif first > row[1]:
            low = middle + 1
        elif last <= row[1]:
            return row[2] + first - row[0]
        else:
            break
    return -1


@micropython.viper
def next_hook(spans: ptr16, index: int, total: int, kind: int, first: int, last: int) -> int:
    while index < total:
        row = ptr16(int(spans) + index * 6)
        if row[0] & kind and row[1] <= last and row[2] >= first:
            return index
        index += 1
    return -1
