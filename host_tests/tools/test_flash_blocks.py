"""The count of blocks that chooses a build's form, beside littlefs itself."""

import pytest
from littlefs import LittleFS, UserContext

from modboard_tools import resources
from modboard_tools.bundle import flash_files, forms
from modboard_tools.configuration import checked
from modboard_tools.flash import Volume
from modboard_tools.uf2.file_system import pack

BLOCK = 4096


def blocks_in_use(files, blocks):
    context = UserContext(buffsize=blocks * BLOCK)
    context.buffer[:] = pack(files, blocks * BLOCK)
    volume = LittleFS(context=context, block_size=BLOCK, block_count=blocks, mount=False)
    volume.mount()
    return volume.used_block_count


def test_the_count_is_never_too_low_nor_far_too_high(write_config):
    config = write_config("pico_w", web={})
    plan = checked(config)
    for form in forms(plan, config, None):
        sizes = {name: len(data) for name, data in form.files.items()}
        real = blocks_in_use(form.files, 600)
        assert real <= Volume.of(plan.board).blocks_for(sizes) <= real * 1.2 + 4, form.note


@pytest.mark.parametrize("copies, keys", [(1, {}), (2, {"update": {"key": "a-long-enough-key"}})])
def test_a_pico_w_has_room_for_all_the_firmware(write_config, copies, keys):
    config = write_config("pico_w", web={}, network={"ssid": "plant"}, **keys)
    plan = checked(config)
    files = flash_files(plan, config, None)
    assert b'"lacks"' not in files["lib/boards/pico_w.json"]
    assert resources.read_board("pico_w")["flash_kb"] * 1024 == 212 * BLOCK
    assert copies * blocks_in_use(files, 212) < 200
