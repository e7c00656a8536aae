"""From a device's form to an entry's and back. On a board this runs in single precision."""

from checks import raises
from modboard.features.doubles import convert_exactly
from modboard.features.sources.form import Form
from modbus.model.codec import Codec

# The device's form and bytes, and the entry's.
BOTH_WAYS = (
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


def to_local(remote, data, local):
    return Form(False, local.get("scale", 1), **remote).to_local(octets(data), Codec(**local))


def test_both_ways():
    for remote, remote_data, local, local_data in BOTH_WAYS:
        assert to_local(remote, remote_data, local) == octets(local_data), remote
        form = Form(False, local.get("scale", 1), **remote)
        sent = form.to_remote(octets(local_data), Codec(**local), local.get("count", 1))
        assert sent == octets(remote_data), remote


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
        ({"type": "uint32"}, "80000000", {"type": "int32"}),
        ({"not_available": [7], "scale": 10}, "0007", {}),
    ):
        raises((ValueError, OverflowError), to_local, remote, data, local)


def test_a_bit_of_a_wide_number():
    form = Form(False, 1, bit=17, type="uint32", order="CDAB")
    assert form.to_local(octets("0000 0002"), Codec()) == b"\0\1"
    assert form.with_bit(octets("ffff ffff"), 0) == octets("ffff fffd")
    assert form.with_bit(octets("1000 0000"), 1) == octets("1000 0002")


def test_a_float64_keeps_its_digits():
    double = {"type": "float64"}
    for remote, remote_data, local, local_data in (
        (double, "419d6f3454000000", {"type": "uint32"}, "075bcd15"),  # 123,456,789
        ({"type": "int64"}, "ffe0000000000001", double, "c33fffffffffffff"),  # 1 - 2 ** 53
        ({"type": "int32", "scale": -0.001}, "075bcd15", double, "c0fe240c9fbe76c9"),
        (double, "0000000000000000", {"type": "int16", "scale": 0.1}, "0000"),
        (double, "3ff8000000000000", {"type": "float32"}, "3fc00000"),
    ):
        form = Form(False, local.get("scale", 1), **remote)
        form.convert = convert_exactly
        assert form.to_local(octets(remote_data), Codec(**local)) == octets(local_data), remote
        assert form.to_remote(octets(local_data), Codec(**local), 1) == octets(remote_data), remote
