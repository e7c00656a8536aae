"""The update's HMAC and HKDF, against their RFCs' vectors and CPython, on both interpreters."""

import hmac
import json
import random

import pytest

from harness import ROOT
from port_models.launch import launch

# RFC 4231, cases 1, 2, 3 and 6: key, message, tag.
HMAC_VECTORS = [
    (b"\x0b" * 20, b"Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"),
    (
        b"Jefe",
        b"what do ya want for nothing?",
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    ),
    (
        b"\xaa" * 20,
        b"\xdd" * 50,
        "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe",
    ),
    (
        b"\xaa" * 131,
        b"Test Using Larger Than Block-Size Key - Hash Key First",
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
    ),
]
# RFC 5869, cases 1 and 3: salt, key, info, output.
HKDF_VECTORS = [
    (
        bytes(range(13)),
        b"\x0b" * 22,
        bytes(range(0xF0, 0xFA)),
        "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865",
    ),
    (
        b"",
        b"\x0b" * 22,
        b"",
        "8da4e775a563c18f715f802a063c5a31b8a11f5c5ee1879ec3454e5f3c738d2d9d201395faa4b61a96c8",
    ),
]


def on_cpython(source):
    names = {}
    exec(source, names)
    return names["result"]


def on_micropython(source):
    printing = source + "\nimport json\nprint(json.dumps(result))\n"
    return launch(printing, paths=[ROOT / "lib", ROOT / "firmware"])


@pytest.fixture(params=[on_cpython, on_micropython])
def evaluate(request):
    text = (ROOT / "firmware/modboard/features/update/cipher.py").read_text()
    return lambda expression: json.loads(
        json.dumps(request.param(f"{text}\nresult = {expression}"))
    )


def test_hmac_is_the_standard_one(evaluate):
    chance = random.Random(1)
    keys = [chance.randbytes(size) for size in (0, 1, 32, 63, 64, 65, 256)]
    keys += [b"\x36" * 64, b"\x5c" * 63 + b"\1"]  # their pads start with zeros
    pairs = [(key, chance.randbytes(size)) for key in keys for size in (0, 55, 56, 64, 516)]
    cases = HMAC_VECTORS + [(*pair, hmac.digest(*pair, "sha256").hex()) for pair in pairs]
    tags = evaluate(f"[Hmac(key)(message).hex() for key, message, _ in {cases}]")
    assert tags == [tag for _, _, tag in cases]


def test_hkdf_is_the_standard_one(evaluate):
    each = "expand(extract(salt, key), info, 42).hex()"
    outputs = evaluate(f"[{each} for salt, key, info, _ in {HKDF_VECTORS}]")
    assert outputs == [vector[3] for vector in HKDF_VECTORS]


def test_a_record_of_any_length_and_content_opens_as_it_was_sealed(evaluate):
    data = [bytes(size) for size in (0, 1, 4, 8, 9, 512)] + [b"\xff" * 8, b"\0\0\0\x80", b"\1"]
    end = "Cipher(extract(b'salt', b'key'), TO_PC)"
    opened = evaluate(f"[{end}.open({end}.seal(each)[2:]).hex() for each in {data}]")
    assert opened == [each.hex() for each in data]
