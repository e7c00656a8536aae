"""`build --uf2` on a made-up image, read back. host_tests/chip boots a real one."""

import struct

import pytest
from littlefs import LittleFS, UserContext

from modboard_tools import resources

RP2040, RP2350, ABSOLUTE = 0xE48BFF56, 0xE48BFF59, 0xE48BFF57
FLASH, START, SIZE = 0x10000000, 0x10010000, 1408 * 1024


def block(address, page, number, total, family):
    header = struct.pack("<6I", 0x2000, address, 256, number, total, family)
    return b"UF2\nWQ]\x9e" + header + struct.pack("<476sI", page, 0x0AB16F30)


def program(board=b"RPI_PICO", version=b"v1.28.0", name=b"MicroPython", size=SIZE):
    data = bytearray(0x500)
    struct.pack_into("<5I", data, 0x1D4, 0x7188EBF2, FLASH + 0x200, FLASH + 0x208, 0, 0xE71AA390)
    struct.pack_into("<2I", data, 0x200, FLASH + 0x300, FLASH + 0x320)
    struct.pack_into("<H2sII", data, 0x300, 6, b"RP", 0x11A9BC3A, FLASH + 0x400)
    struct.pack_into("<H2sIII", data, 0x320, 7, b"MP", FLASH + 0x420, START, size)
    struct.pack_into("32s32s32s", data, 0x400, version, name, board)
    return bytes(data)


def uf2(data, family=RP2040):
    total = len(data) // 256
    return b"".join(
        block(FLASH + 256 * n, data[256 * n :][:256], n, total, family) for n in range(total)
    )


@pytest.mark.parametrize(
    "board, family, preamble",
    [
        ("pico", RP2040, b""),
        ("pico_w", RP2040, b""),
        ("pico2", RP2350, block(0x10FFFF00, b"\xef" * 256, 0, 2, ABSOLUTE)),
    ],
    ids=("rp2040", "small-flash", "rp2350"),
)
def test_it_holds_the_program_and_the_build(
    modboard, write_config, tmp_path, board, family, preamble
):
    facts = resources.read_board(board)
    size = facts["flash_kb"] * 1024
    code = program(facts["image"].encode(), size=size)
    (tmp_path / "stock.uf2").write_bytes(preamble + uf2(code, family))
    result = modboard("build", write_config(board), "--uf2", "stock.uf2")
    assert result.code == 0 and "replaces all the board's files" in result.err
    data = (tmp_path / "build/modboard.uf2").read_bytes()
    assert data.startswith(preamble)

    blocks = list(struct.iter_unpack("<8I256s224x", data[len(preamble) :]))
    assert [each[5:8] for each in blocks] == [(n, len(blocks), family) for n in range(len(blocks))]
    # Whole sectors, and all of the file system, so that nothing of an old one survives.
    addresses = [*range(FLASH, FLASH + 4096, 256), *range(START, START + size, 256)]
    assert [each[3] for each in blocks] == addresses
    content = b"".join(each[8] for each in blocks)
    assert content.startswith(code)

    context = UserContext(buffsize=size)
    context.buffer[:] = content[4096:]
    volume = LittleFS(context=context, block_size=4096, block_count=size // 4096, mount=False)
    volume.mount()
    for name in modboard("build", "config.json", "--out", "plain", "--json").json["files"]:
        with volume.open(name, "rb") as file:
            assert file.read() == (tmp_path / "plain" / name).read_bytes()


@pytest.mark.parametrize(
    "data, words",
    [
        (b"", "not a whole UF2"),
        (bytes(1024), "not a UF2"),
        (uf2(program())[:-512], "not a whole UF2"),
        (uf2(program(), 0xE48BFF5A), "another chip"),
        (uf2(program(name=b"Other")), "does not hold MicroPython"),
        (uf2(program(size=0x7FFFF000)), "does not hold MicroPython"),
        (uf2(program(version=b"v1.25.0")), "v1.26 or later"),
        (uf2(program(b"RPI_PICO_W")), "--any-image"),
        (uf2(program(size=0x8000)), "do not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_writes_nothing(modboard, write_config, tmp_path, data, words):
    (tmp_path / "stock.uf2").write_bytes(data)
    (tmp_path / "old.uf2").write_bytes(b"old")
    modboard("build", write_config(), "--uf2", "stock.uf2", "--out", "old.uf2").failed(1, words)
    assert (tmp_path / "old.uf2").read_bytes() == b"old"


def test_other_refusals(modboard, write_config, tmp_path):
    (tmp_path / "stock.uf2").write_bytes(uf2(program()))
    modboard("build", write_config("esp32"), "--uf2", "stock.uf2").failed(1, "RP2 boards")
    modboard("build", write_config(), "--uf2", "stock.uf2", "--out", "stock.uf2").failed(1, "input")
    assert (tmp_path / "stock.uf2").read_bytes() == uf2(program())
