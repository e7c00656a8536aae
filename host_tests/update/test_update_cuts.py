"""An update on real littlefs and FAT, with the power cut at every write or the flash full."""

import pytest

from harness import ROOT
from port_models.launch import launch

pytestmark = pytest.mark.parametrize("file_system", ["VfsLfs2", "VfsFat"])


def outcomes(file_system, fate):
    rig = ROOT / "host_tests" / "firmware"
    paths = [ROOT / "lib", ROOT / "firmware", rig]
    seen = launch(rig / "update_cuts.py", file_system, fate, paths=paths, timeout_s=110)
    print(seen)
    return seen


@pytest.mark.parametrize("fate", ["kept", "crashes", "hangs"])
def test_a_power_cut_at_any_write_leaves_one_version_whole(file_system, fate):
    seen = outcomes(file_system, fate)
    assert seen["old"] > 20 and (seen["new"] > 20 if fate == "kept" else not seen["new"])


def test_a_flash_that_fills_up_at_any_step_leaves_the_old_version(file_system):
    seen = outcomes(file_system, "full")
    assert seen["refused"] > 5 and seen["taken back"] > 8
