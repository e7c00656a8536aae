"""From a device's form to an entry's and back. On a board this runs in single precision."""

from checks import raises
from modboard.features.doubles import ExactForm
from modboard.features.sources.form import Form, ratio, remote_codec
from modboard.features.two_way import way_back, with_bit
from modbus.model.codec import ORDERS, Codec

# The device's form and bytes, and the entry's.
DOUBLE = {"type": "float64"}
BOTH_WAYS = (
    (DOUBLE, "419d6f3454000000", {"type": "uint32"}, "075bcd15"),  # 123,456,789
    ({"type": "int64"}, "ffe0000000000001", DOUBLE, "c33fffffffffffff"),  # 1 - 2 ** 53
    ({"type": "int32", "scale": -0.001}, "075bcd15", DOUBLE, "c0fe240c9fbe76c9"),
    (DOUBLE, "0000000000000000", {"type": "int16", "scale": 0.1}, "0000"),
    (DOUBLE, "3ff8000000000000", {"type": "float32"}, "3fc00000"),
    ({"type": "float32"}, "ff7fffff", {"type": "float32", "order": "CDAB"}, "ffffff7f"),
    ({"type": "float32"}, "43668000", {"type": "int16", "scale": 0.1}, "0901"),
    ({"type": "int32", "order": "CDAB"}, "0001 8001", {"type": "int64"}, "ffffffff80010001"),
    (
        {"type": "uint64"},
        "7fffffffffffffff",
        {"type": "int64", "order": "BADC"},
        "ff7fffffffffffff",
    ),
    ({"type": "uint32", "scale": 0.01}, "0fffffff", {"type": "uint32", "scale": 0.001}, "9ffffff6"),
    ({"type": "int16", "scale": -0.1}, "00d7", {"type": "float32"}, "c1ac0000"),
    ({"type": "int16", "scale": -1}, "0005", {"type": "int16"}, "fffb"),
    ({"scale": 0.25, "count": 2}, "0004 0008", {"scale": 0.5, "count": 2}, "0002 0004"),
    (
        {"type": "float64"},
        "400921fb54442d18",
        {"type": "float64", "order": "DCBA"},
        "182d4454fb210940",
    ),
    (
        {"type": "string", "order": "BADC", "count": 2},
        "62410063",
        {"type": "string", "count": 2},
        "41626300",
    ),
)


def octets(text):
    return bytes.fromhex(text.replace(" ", ""))


def form_for(remote, local):
    source = dict(remote, table="holding_registers", type=remote.get("type", "uint16"))
    codec, scale = remote_codec(dict(local, source=source), False)
    types = (codec.type, local.get("type"))
    kind = ExactForm if "float64" in types and "float32" not in types else Form
    odd = remote.get("bit"), remote.get("not_available", ())
    return kind(codec, Codec(**local), ratio(scale, local.get("scale", 1)), *odd)


def to_local(remote, data, local):
    return form_for(remote, local).convert(b"xx" + octets(data), 2, local.get("count", 1))


def test_both_ways():
    for remote, remote_data, local, local_data in BOTH_WAYS:
        assert to_local(remote, remote_data, local) == octets(local_data), remote
        back = way_back(form_for(remote, local))
        assert back.convert(octets(local_data), 0, back.to.count) == octets(remote_data), remote


def test_integers_round_as_floats_do():
    for stored in range(-40, 40):
        data = Codec("int16").encode(stored).hex()
        for scale in (0.25, -0.25):
            result = to_local({"type": "int16", "scale": scale}, data, {"type": "int16"})
            assert Codec("int16").decode(result) == round(stored * scale)


def test_what_is_no_reading():
    for remote, data, local in (
        ({"type": "float32"}, "7fc00000", {"type": "float32"}),
        ({"type": "float32"}, "ff800000", {"type": "int32"}),
        ({"type": "float32", "scale": 1000}, "7f7fffff", {"type": "float32"}),
        ({"type": "int16"}, "ffff", {}),
        ({"type": "float32"}, "4f000000", {"type": "int32"}),
        (DOUBLE, "7ff8000000000000", DOUBLE),
        (DOUBLE, "7fe0000000000000", {"type": "float32"}),
        ({"type": "uint32"}, "80000000", {"type": "int32"}),
        ({"not_available": [7], "scale": 10}, "0007", {}),
    ):
        raises((ValueError, OverflowError), to_local, remote, data, local)


def test_a_bit_of_a_wide_number():
    form = form_for({"bit": 17, "type": "uint32", "order": "CDAB"}, {})
    assert form.convert(octets("0000 0002"), 0, 1) == b"\0\1"
    assert with_bit(form, octets("ffff ffff"), 0) == octets("ffff fffd")
    assert with_bit(form, octets("1000 0000"), 1) == octets("1000 0002")


def test_every_order_agrees_with_the_codec():
    for kind, number in (("int16", -258), ("int32", -16909060), ("uint64", 0x8102030405060708)):
        for order in ORDERS:
            plain, ordered = Codec(kind).encode(number), Codec(kind, order).encode(number)
            assert to_local({"type": kind, "order": order}, ordered.hex(), {"type": kind}) == plain
            assert to_local({"type": kind}, plain.hex(), {"type": kind, "order": order}) == ordered
