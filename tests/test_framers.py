"""The three framers: whole frames, byte by byte, with trailing data, and in noise."""

from modbus.core.counters import Counters
from modbus.framing.ascii import AsciiFramer
from modbus.framing.mbap import BAD_HEADER, MbapFramer, datagram_size
from modbus.framing.rtu import RtuFramer
from serving import octets, rtu

PAUSE, SILENCE = 3000, 2_000_000
READ = octets("01 03 0000 0001")
REQUEST = octets("01 03 0000 0001 840a")
REPLY = octets("01 03 02 002a 399b")
SWITCH_ON = rtu("01 05 0000 ff00")


def rtu_framer(served=(0, 1)):
    framer = RtuFramer(Counters(), served)
    framer.pause_us, framer.silence_us = 2000, 50000
    return framer


def feed(framer, *steps, piece=1000):
    """Each step is bytes that arrive, or a quiet time in microseconds."""
    messages = []

    def collect(quiet_us):
        while (size := framer.next_message(quiet_us)) > 0:
            messages.append(bytes(framer.message[:size]))

    for step in steps:
        if isinstance(step, int):
            collect(step)
            continue
        while step:
            space = framer.space()
            count = min(piece, len(space), len(step))
            assert count
            space[:count] = step[:count]
            framer.length += count
            step = step[count:]
            collect(0)
    return messages


def check(make, steps, expected):
    """Whole and byte by byte. Give the counters."""
    for piece in (1, 1000):
        framer = make()
        messages = feed(framer, *steps, piece=piece)
        assert messages == expected, (piece, messages)
    return framer.counters


def sealed(framer, message):
    framer.outgoing[: len(message)] = message
    size = framer.seal(len(message))
    return bytes(framer.wire[:size])


def test_rtu_takes_every_known_request_without_silence():
    texts = (
        "010100000001 010200000001 010300000001 010400000001 01050000ff00 000600000001 0107"
        " 010800001234 010b 010c 010f000000010101 011000000001020001 0111 01140706000100000001"
        " 011509060001000000010001 0116000000000001 01170000000100000001020001 01180000 012b0e0100"
    )
    messages = [octets(text) for text in texts.split()]
    counters = check(rtu_framer, [b"".join([rtu(each) for each in messages])], messages)
    assert counters.noise_bytes == counters.checksum_errors == 0


def test_rtu_longest_frame():
    message = octets("01 0f 0000 07b1 f7" + "55" * 247)
    check(rtu_framer, [rtu(message) + REQUEST], [message, READ])


def test_rtu_seal():
    assert sealed(rtu_framer(), REPLY[:-2]) == REPLY


def test_rtu_follows_other_units_requests_and_replies():
    messages = [octets(text) for text in ("020300000002", "02030400010002", "028302")] + [READ]
    check(rtu_framer, [b"".join([rtu(each) for each in messages])], messages)


def test_rtu_trailing_bytes_do_not_spoil_either_frame():
    for tail in (b"\0", b"\0\0\0", b"\xff\x12", b"\x01\x10\0\0\0\x10\x20"):
        counters = check(rtu_framer, [REQUEST + tail, PAUSE, REQUEST, PAUSE], [READ, READ])
        assert counters.noise_bytes == len(tail)


def test_rtu_noise_directly_before_a_frame():
    for noise in (b"\0", b"\xff" * 5, b"\x01\x03", b"\xa5" * 400):
        check(rtu_framer, [noise + REQUEST, PAUSE], [READ])
    check(rtu_framer, [b"\xff" + REQUEST + b"\xfe", PAUSE], [READ])


def test_rtu_counts_each_damaged_frame_and_overruns():
    damaged = REQUEST[:-1] + b"\x0b"
    counters = check(rtu_framer, [damaged, PAUSE, damaged, PAUSE, REQUEST, PAUSE], [READ])
    assert (counters.checksum_errors, counters.noise_bytes, counters.overruns) == (2, 16, 0)
    assert check(rtu_framer, [b"\xa5" * 400, SILENCE, REQUEST], [READ]).overruns == 1


def test_rtu_no_flipped_bit_makes_a_frame():
    framer = rtu_framer()
    for bit in range(64):
        damaged = bytearray(SWITCH_ON)
        damaged[bit >> 3] ^= 1 << (bit & 7)
        assert feed(framer, bytes(damaged), PAUSE, SILENCE, REQUEST) == [READ]


def test_rtu_a_frame_survives_pauses_but_not_silence():
    check(rtu_framer, [REQUEST[:3], 16000, REQUEST[3:6], 16000, REQUEST[6:]], [READ])
    check(rtu_framer, [REQUEST[:3], SILENCE, REQUEST[3:], SILENCE], [])


def test_rtu_an_unknown_function_ends_at_a_pause():
    message = octets("01 41" + "07" * 200)
    check(rtu_framer, [rtu(message)], [])
    check(rtu_framer, [rtu(message), PAUSE, REQUEST], [message, READ])
    check(rtu_framer, [rtu(message)[:60], PAUSE, rtu(message)[60:], PAUSE], [message])


def test_rtu_a_request_inside_another_frames_data_is_not_a_request():
    for head in ("02 10 0000 0006 0c", "02 03 0c", "02 41"):
        message = octets(head) + SWITCH_ON + b"\x11\x22\x33\x44"
        frame = rtu(message)
        check(rtu_framer, [frame, PAUSE, SILENCE], [message])
        check(rtu_framer, [frame[:-1] + b"\x55", PAUSE, SILENCE], [])
        check(rtu_framer, [frame[1:], PAUSE, SILENCE], [])
        # In batches, the second of which begins with the hidden request.
        at = len(octets(head))
        batches = [frame[:at], PAUSE, frame[at:-3], PAUSE, frame[-3:], PAUSE, SILENCE]
        check(rtu_framer, batches, [message])


def test_rtu_a_vendor_frame_that_ends_like_a_request_is_one_frame():
    frame = octets("02 41 97f5") + SWITCH_ON  # this head leaves the CRC at its starting value
    assert rtu(frame[:-2]) == frame
    check(rtu_framer, [frame, PAUSE], [frame[:-2]])


def test_rtu_as_a_client_skips_zeros_round_the_reply():
    steps = [b"\0", PAUSE, REPLY + b"\0\0\0", SILENCE]
    assert check(lambda: rtu_framer(None), steps, [REPLY[:-2]]).noise_bytes == 4


def ascii_framer():
    return AsciiFramer(Counters())


ASCII_READ = b":010300000001FB\r\n"


def test_ascii_frames():
    check(ascii_framer, [ASCII_READ + ASCII_READ.lower() + b":01"], [READ, READ])
    check(ascii_framer, [b":01030200FA00\r\n"], [octets("01 03 02 00fa")])
    assert sealed(ascii_framer(), READ) == ASCII_READ


def test_ascii_drops_and_counts_bad_frames():
    bad = (b":01L3\r\n", b":010300000001FC\r\n", b":0103000\r\n", b":01FF\r\n", b":\r\n", b":0103")
    for frame in bad + (b":01 0300000001FB\r\n", b":\xff\xfe\r\n", ASCII_READ[:-2] + b"\n"):
        assert check(ascii_framer, [frame + ASCII_READ], [READ]).checksum_errors == 1
    counters = check(ascii_framer, [b"\0junk\r\n" + ASCII_READ], [READ])
    assert (counters.noise_bytes, counters.checksum_errors) == (7, 0)


def test_ascii_longest_frame_and_beyond():
    message = octets("01 41" + "00" * 252)
    frame = b":0141" + b"00" * 252 + b"BE\r\n"
    assert sealed(ascii_framer(), message) == frame
    framer = ascii_framer()
    assert feed(framer, frame, frame[:5] + b"00" + frame[5:] + ASCII_READ) == [message, READ]
    assert framer.counters.overruns == 1


def test_ascii_waits_a_second_within_a_frame():
    check(ascii_framer, [ASCII_READ[:5], 999_000, ASCII_READ[5:]], [READ])
    check(ascii_framer, [ASCII_READ[:5], 1_000_000, ASCII_READ[5:]], [])


def mbap_framer():
    return MbapFramer(Counters())


TCP_READ = octets("1234 0000 0006") + READ


def test_mbap_frames():
    longest = octets("01 41" + "5a" * 252)
    stream = TCP_READ + (octets("0002 0000 00fe") + longest) * 3 + TCP_READ + TCP_READ[:9]
    check(mbap_framer, [stream], [READ, longest, longest, longest, READ])


def test_mbap_replies_with_the_requests_transaction():
    framer = mbap_framer()
    feed(framer, TCP_READ)
    assert sealed(framer, REPLY[:-2]) == octets("1234 0000 0005 01 03 02 002a")


def test_mbap_bad_headers():
    for header in ("0001 0006", "0100 0006", "0000 0000", "0000 0001", "0000 00ff", "0000 0106"):
        framer = mbap_framer()
        frame = octets("0001" + header) + READ
        assert feed(framer, TCP_READ + frame) == [READ]
        assert framer.next_message() == BAD_HEADER
        assert datagram_size(frame) == 0


def test_a_datagram_holds_exactly_one_message():
    assert datagram_size(TCP_READ) == 6
    for data in (b"", TCP_READ[:-1], TCP_READ + b"\0", TCP_READ * 2):
        assert datagram_size(data) == 0
