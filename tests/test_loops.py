"""The hot loops: viper on MicroPython, and the same answers as the plain twin and as arithmetic."""

from array import array

from modbus.core import loops as chosen
from modbus.core import loops_plain
from modbus.core.platform import MICROPYTHON

TWINS = (chosen, loops_plain)
DATA = bytes([(index * 151 + 83) & 0xFF for index in range(40)])


def test_viper_is_in_use_on_micropython():
    for name in chosen.__all__:
        assert (getattr(chosen, name) is not getattr(loops_plain, name)) == MICROPYTHON
    if MICROPYTHON:
        try:
            chosen.crc16([1, 2], 0, 2)  # bytecode would index a list; a pointer cannot
        except TypeError:
            return
        raise AssertionError("crc16 is not machine code")


def test_crc():
    for loops in TWINS:
        assert loops.crc16(b"x123456789", 1, 10) == 0x4B37  # the catalogued check value
        assert loops.crc16(b"", 0, 0) == 0xFFFF
    everything = bytes(range(256))
    for start in range(256):
        end = min(256, start + 1 + start % 11)
        assert loops.crc16(everything, start, end) == loops_plain.crc16(everything, start, end)


def test_crc_start():
    data = DATA[:9] + b"\x01\x03\0\0\0\x01\x84\x0a"
    for loops in TWINS:
        assert loops.crc_start(data, 0, 17) == loops.crc_start(data, 9, 17) == 9
        assert loops.crc_start(data, 10, 17) == loops.crc_start(data, 0, 16) == -1


def test_copy_bytes_at_every_alignment_and_overlapping():
    for loops in TWINS:
        for at in range(5):
            for start in range(at, at + 5):
                for count in (0, 1, 3, 8, 21):
                    expected = DATA[:at] + DATA[start : start + count] + DATA[at + count :]
                    apart, within = bytearray(DATA), bytearray(DATA)
                    loops.copy_bytes(memoryview(apart), at, DATA, start, count)
                    loops.copy_bytes(within, at, within, start, count)
                    assert apart == expected and within == expected


def test_copy_bits_at_every_alignment():
    source, before = int.from_bytes(DATA[:4], "little"), int.from_bytes(DATA[4:8], "little")
    for at in range(9):
        for start in range(9):
            for count in (0, 1, 8, 19):
                mask = (1 << count) - 1
                expected = before & ~(mask << at) | (source >> start & mask) << at
                for loops in TWINS:
                    target = bytearray(DATA[4:8])
                    loops.copy_bits(target, at, DATA, start, count)
                    assert int.from_bytes(target, "little") == expected


def test_locate():
    ranges = array("H", (2, 4, 0, 10, 10, 3, 40000, 65535, 4))
    cases = ((0, 0, -1), (2, 4, 0), (4, 4, 2), (4, 5, -1), (4, 10, -1), (10, 10, 3), (-1, 2, -1))
    for loops in TWINS:
        for first, last, position in cases + ((65535, 65535, 25539), (65535, 65536, -1)):
            assert loops.locate(ranges, 3, first, last) == position
        assert loops.locate(array("H"), 0, 0, 0) == -1


def test_next_hook():
    spans = array("H", (1, 5, 9, 2, 0, 65535, 1, 9, 40000))
    cases = ((0, 1, 0, 4, -1), (0, 1, 0, 5, 0), (1, 1, 9, 9, 2), (0, 2, 7, 7, 1), (3, 1, 9, 9, -1))
    for loops in TWINS:
        for index, kind, first, last, found in cases + ((0, 1, 40001, 65535, -1),):
            assert loops.next_hook(spans, index, 3, kind, first, last) == found
