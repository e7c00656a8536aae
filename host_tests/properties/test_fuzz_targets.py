"""The fuzzers' targets on their seeds, so that they keep working between runs of the fuzzer."""

import importlib

import pytest

from harness import ROOT


@pytest.mark.parametrize(
    "name", sorted(path.stem for path in ROOT.glob("host_tests/fuzz/fuzz_*.py"))
)
def test_target_accepts_its_seeds(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "host_tests/fuzz")
    target = importlib.import_module(name)
    assert target.SEEDS
    for seed in target.SEEDS:
        target.check(seed)
