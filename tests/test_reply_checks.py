"""A reply is checked against its request. The sound ones are the specification's examples."""

from binascii import unhexlify

from checks import raises
from modbus import WrongReply
from modbus.client.all_replies import check_reply

_SOUND = (
    ("0100130013", "0103CD6B05"),
    ("0200C40016", "0203ACDB35"),
    ("03006B0003", "0306022B00000064"),
    ("0400080001", "0402000A"),
    ("0500ACFF00", "0500ACFF00"),
    ("0600010003", "0600010003"),
    ("07", "076D"),
    ("080000A537", "080000A537"),
    ("0B", "0BFFFF0108"),
    ("0C", "0C080000010801212000"),
    ("0F0013000A02CD01", "0F0013000A"),
    ("100001000204000A0102", "1000010002"),
    ("11", "110201FF"),
    ("140E0600040001000206000300090002", "140C05060DFE0020050633CD0040"),
    ("150D0600040007000306AF04BE100D", "150D0600040007000306AF04BE100D"),
    ("16000400F20025", "16000400F20025"),
    ("1700030002000E00010200FF", "170400FE0ACD"),
    ("1804DE", "180006000201B81284"),
    ("2B0E0100", "2B0E0101000002000141010142"),
)


def _field(request, reply, strict=True):
    return raises(WrongReply, check_reply, unhexlify(request), unhexlify(reply), strict).field


def test_a_sound_reply_passes_but_not_a_byte_shorter_or_longer():
    for request, reply in _SOUND:
        check_reply(unhexlify(request), unhexlify(reply))
        for size in range(0, len(reply), 2):
            _field(request, reply[:size])
        _field(request, reply + "00")


def test_the_wrong_field_is_named():
    for request, reply, field in (
        ("0300000001", "0402002A", "function"),
        ("0300000001", "8402", "function"),
        ("0300000001", "0304002A002A", "count"),
        ("0300000001", "0303002A", "count"),
        ("0100000009", "0101FF", "count"),
        ("0500ACFF00", "0500ADFF00", "address"),
        ("0500ACFF00", "0500AC0000", "value"),
        ("0600010003", "0600010004", "value"),
        ("100001000204000A0102", "1000010001", "count"),
        ("16000400F20025", "16000400F20026", "value"),
        ("080000A537", "080001A537", "function"),
        ("080000A537", "080000A538", "value"),
        ("2B0E0401", "2B0E0401000001020141", "address"),
        ("0300000001", "8300", "value"),
        ("0300000001", "830200", "count"),
    ):
        assert _field(request, reply) == field, (request, reply)


def test_a_raw_request_is_held_only_to_its_function():
    check_reply(b"\3\0\0\0\1", b"\3anything", False)
    assert _field("41", "42", False) == "function"


def test_a_gateways_malformed_request_raises_only_wrong_reply():
    for request, reply in _SOUND:
        for size in range(2, len(request), 2):
            try:
                check_reply(unhexlify(request[:size]), unhexlify(reply))
            except WrongReply:
                pass
