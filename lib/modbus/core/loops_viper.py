"""The hot loops as machine code. `loops_plain` says what each does.

Viper checks no bounds: the callers do. It keeps only a function's first three variables in
registers, which is why the tightest loops recycle their arguments. It cannot read `-> None`.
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
    start = start - end if start < end else 0  # counts up to 0, which needs no comparison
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
    if count <= 0:
        return None
    target = ptr8(int(target) + at)
    source = ptr8(int(source) + start)
    at = count >> 2
    while at:
        target[0] = source[0]
        target[1] = source[1]
        target[2] = source[2]
        target[3] = source[3]
        target = ptr8(int(target) + 4)
        source = ptr8(int(source) + 4)
        at -= 1
    while at < count & 3:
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
        index = middle * 3
        if first < ranges[index]:
            total = middle
        elif first > ranges[index + 1]:
            low = middle + 1
        elif last <= ranges[index + 1]:
            return ranges[index + 2] + first - ranges[index]
        else:
            break
    return -1


@micropython.viper
def next_hook(spans: ptr16, index: int, total: int, kind: int, first: int, last: int) -> int:
    while index < total:
        at = index * 3
        if spans[at] & kind and spans[at + 1] <= last and spans[at + 2] >= first:
            return index
        index += 1
    return -1
