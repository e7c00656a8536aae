"""The checker gives one verdict on MicroPython, on the PC, and for a file checked at build time."""

import copy
import json
import random
import re
import subprocess
from pathlib import Path

import pytest
from describing import describe

from harness import MODBOARD, ROOT
from modboard.config import shapes
from modboard.config.checker import load
from modboard.startup.plan import PRECHECKED
from modboard_tools.bundle import prechecked_file
from modboard_tools.json_schema import whole_shape
from modboard_tools.resources import read_board
from modbus.model.model import TABLES
from port_models.launch import find_micropython, launch

HERE = Path(__file__).parent
SAMPLES = [HERE / "example.json", HERE / "everything.json", HERE / "local.json"]
ODD_VALUES = [None, True, -1, 0, 1, 3, 65535, 65536, 40001, 2**70, 0.5, 1e300, 1e-300, [], {}, [[]]]
ODD_VALUES += ["", " ", "0x", "on", "hold", "LED", "GP٣", "é", "string", "coils", "1-", [None], [1]]
needs_micropython = pytest.mark.skipif(not find_micropython(), reason="no MicroPython for this PC")


def on_micropython(source, cwd):
    imports = "import gc, json, time\nfrom describing import describe\n"
    imports += "from modboard.config.checker import load\n"
    imports += "from modboard.startup.plan import prechecked\n"
    paths = [ROOT / "lib", ROOT / "firmware", ROOT, ROOT / "tests", HERE]
    return launch(imports + source, paths=paths, cwd=cwd, timeout_s=110)


def check(path):
    return subprocess.run([*MODBOARD, "check", path], capture_output=True, text=True)


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from places(value[key])


def mutated(generator, sample):
    config = json.loads(sample)
    for _ in range(generator.choice((1, 1, 2))):
        everywhere = list(places(config))
        (owner, key), (other, other_key) = generator.choices(everywhere, k=2)
        kind = generator.random()
        if kind < 0.15:
            del owner[key]
        elif kind < 0.4 and isinstance(owner, dict) and isinstance(other, dict):
            owner[other_key] = copy.deepcopy(other[other_key])
        else:
            owner[key] = copy.deepcopy(generator.choice(ODD_VALUES))
    data = bytearray(json.dumps(config, ensure_ascii=False).encode())
    if generator.random() < 0.2:
        at = generator.randrange(len(data))
        data[at : at + generator.randrange(3)] = generator.choice(
            (b"", b"\\", generator.randbytes(1))
        )
    return data


def without_numbers(verdict):
    """The interpreters print the same float with different digits."""
    if "problems" not in verdict:
        return verdict
    return [re.sub(r"[\d.]+e[-+]\d+", "a float", each) for each in verdict["problems"]]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_samples_pass_check(sample):
    result = check(sample)
    assert result.returncode == 0 and "is good" in result.stdout, result.stdout + result.stderr


def test_check_lists_every_problem_and_fails(tmp_path):
    path = tmp_path / "config.json"
    path.write_text('{"board": "pico", "unti": 2, "coils": [{"address": 0, "pin": 0}]}', "utf-16")
    result = check(path)
    printed = " ".join((result.stdout + result.stderr).split())
    assert result.returncode == 1
    assert 'unti: unknown key; did you mean "unit"?' in printed and "pin 0 is used twice" in printed


@needs_micropython
def test_no_mutation_raises_and_both_interpreters_agree(tmp_path):
    generator, count = random.Random(4), 300
    for number in range(count):
        sample = SAMPLES[number % len(SAMPLES)].read_bytes()
        (tmp_path / str(number)).write_bytes(mutated(generator, sample))
    there = on_micropython(
        f"for n in range({count}): print(end=',' if n else '['); "
        "print(end=json.dumps(describe(load(str(n)))))\nprint(']')",
        tmp_path,
    )
    for number, verdict in enumerate(there):
        here = describe(load(str(tmp_path / str(number)), find_board=read_board))
        assert without_numbers(verdict) == without_numbers(here), number
        sparing = describe(load(str(tmp_path / str(number)), read_board, sparing=True))
        assert sparing == here or ("problems" in sparing and "problems" in here), number
    assert 15 < sum("problems" not in verdict for verdict in there) < count / 2


@needs_micropython
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_prechecked_file_gives_the_same_device_until_it_is_edited(sample, tmp_path):
    (tmp_path / "built" / PRECHECKED).parent.mkdir(parents=True)
    (tmp_path / "built" / PRECHECKED).write_bytes(
        prechecked_file(load(str(sample), read_board), sample)
    )
    (tmp_path / "same").write_bytes(sample.read_bytes())
    (tmp_path / "edited").write_bytes(sample.read_bytes().replace(b"0", b"1", 1))
    shipped, checked, edited = on_micropython(
        "import sys\nsys.path.append('built')\nplans = prechecked('same'), load('same')\n"
        "print(json.dumps([describe(plan) for plan in plans] + [prechecked('edited')]))",
        tmp_path,
    )
    assert shipped == checked and "config" in checked
    assert edited is None


def map_of(entries):
    registers = [
        {"address": n * 3, "name": f"value {n}", "type": "float32", "value": n, "max": 1e6}
        for n in range(entries)
    ]
    return json.dumps({"board": "pico", "holding_registers": registers}, indent=2)


@needs_micropython
def test_work_and_memory_grow_in_line_with_the_map(tmp_path):
    """Nearly every step allocates, so bytes allocated stand for time, and repeat under any load."""
    for entries in (50, 500):
        (tmp_path / str(entries)).write_text(map_of(entries))
    usual, tenfold = on_micropython(
        """
from configurations import mapped
def cost(name):
    gc.collect()
    before = gc.mem_alloc()
    gc.disable()
    plan = mapped(load(name))[1]
    allocated = gc.mem_alloc() - before
    gc.enable()
    gc.collect()
    assert len(plan.model.named_values) > int(name)
    return allocated, gc.mem_alloc() - before
cost("50")
print(json.dumps([cost("50"), cost("500")]))""",
        tmp_path,
    )
    assert tenfold[0] < usual[0] * 12 and tenfold[1] < usual[1] * 12


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "config.json"
    path.write_bytes(b'{"board": "pico"}'.ljust(262144))
    assert not load(str(path), find_board=read_board).problems
    path.write_bytes(b"not even JSON".ljust(262145))
    assert load(str(path)).problems.messages == [
        "the file: is 262145 bytes, and the limit is 262144"
    ]


@needs_micropython
def test_a_map_too_large_for_the_heap_is_a_problem_like_any_other(tmp_path):
    (tmp_path / "large").write_text(map_of(1500))
    messages = on_micropython(
        "load('large')\ngc.collect()\n"
        "ballast = [bytearray(4096) for _ in range(gc.mem_free() // 4200 - 50)]\n"
        "print(json.dumps(load('large').problems.messages))",
        tmp_path,
    )
    assert messages == ["large: it needs more memory than this board has"]


@pytest.mark.parametrize("board", [[], {"port": "rp2"}])
def test_an_incomplete_board_file_is_named(board):
    (message,) = load(str(SAMPLES[0]), find_board=lambda name: board).problems.messages
    assert message.startswith("board: the file for pico_w has no")


def keys_of(shape):
    if isinstance(shape, (shapes.List, shapes.Named)):
        yield from keys_of(shape.item)
    elif isinstance(shape, shapes.Object):
        for key, inner in shape.keys.items():
            yield key
            yield from keys_of(inner)


@pytest.mark.parametrize("top", whole_shape().keys)
def test_every_key_is_documented(top):
    pages = {"web": ["web"], "update": ["installing"], "interlocks": ["local"], "rules": ["local"]}
    pages |= dict.fromkeys(("clients", "polls", "routes"), ["master"])
    pages |= dict.fromkeys(TABLES, ["configuration", "local", "master"])
    names = pages.get(top, ["configuration"])
    text = "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in names)
    keys = {top, *keys_of(whole_shape().keys[top])}
    assert not [key for key in keys if not re.search(rf'[`".]{key}[`".]', text)]
