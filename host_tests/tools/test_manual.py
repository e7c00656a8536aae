"""The configurations, commands and code that the manual shows are real."""

import re
import shutil
from importlib import import_module

import pytest
import typer

from harness import ROOT
from modboard_tools.cli import COMMANDS
from modboard_tools.sim.runtime import micropython_command
from port_models.firmware import run_firmware

GUIDES = sorted(ROOT.glob("docs/guides/*.md"))
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
needs_micropython = pytest.mark.skipif(not micropython_command(), reason="no MicroPython here")


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return [code for kind, code in BLOCK.findall(page.read_text("utf-8")) if kind == language]


def flags_of(name):
    module, app = COMMANDS[name].module, typer.Typer(add_completion=False)
    app.command()(getattr(import_module(f"modboard_tools.commands.{module}"), module))
    options = typer.main.get_command(app).params
    return {"--help", *(flag for each in options for flag in each.opts + each.secondary_opts)}


def unknown_words(text):
    """A flag that is shown without its command may be any command's."""
    flags = {name: flags_of(name) for name in COMMANDS}
    lines = [line for _, code in BLOCK.findall(text) for line in code.splitlines()]
    unknown = []
    for code in lines + re.findall(r"`([^`]+)`", BLOCK.sub("", text)):
        first, second, *_ = [*code.split(), "", ""]
        command = second if first == "modboard" else first
        if command in flags:
            known = flags[command]
        elif first.startswith("--"):
            known = set().union(*flags.values())
        elif first == "modboard" and command.islower() and command[0] != "-":
            unknown.append(command)
            continue
        else:
            continue
        unknown += [flag for flag in FLAG.findall(code) if flag not in known]
    return unknown


@each(PAGES)
def test_its_commands_and_flags_exist(page):
    assert unknown_words(page.read_text("utf-8")) == []


def test_unknown_commands_and_flags_are_found():
    text = "```sh\nmodboard check a --strict --host b\n```\n`modboard flash`, `sim --pins`, `--no`"
    assert unknown_words(text) == ["--host", "flash", "--pins", "--no"]


@each([ROOT / "README.md", *GUIDES])
def test_its_configurations_have_no_warning(page, modboard, tmp_path):
    configurations = blocks(page, "json")
    assert configurations
    for text in configurations:
        (tmp_path / "config.json").write_text(text, "utf-8")
        assert modboard("check", "config.json", "--strict", "--json").json["ok"]


@each(GUIDES)
def test_a_guide_is_in_the_readme_and_ends_with_a_way_to_see_it_work(page):
    assert page.relative_to(ROOT).as_posix() in (ROOT / "README.md").read_text("utf-8")
    assert re.findall(r"^## (.*)", page.read_text("utf-8"), re.M)[-1] == "See it work"


def test_the_make_targets_are_those_that_the_manual_lists():
    targets = re.findall(r"^([a-z][\w-]*):", (ROOT / "Makefile").read_text(), re.M)
    listed = re.findall(r"`make ([\w-]+)", (ROOT / "docs/developing.md").read_text("utf-8"))
    assert set(listed) == set(targets)


@needs_micropython
def test_one_file_and_one_line_add_the_feature_that_the_manual_shows(tmp_path):
    for folder, place in (("lib", "lib"), ("firmware", "lib"), ("boards", "lib/boards")):
        shutil.copytree(ROOT / folder, tmp_path / place, dirs_exist_ok=True)
    features = tmp_path / "lib/modboard/features"
    (feature,) = blocks(ROOT / "docs/developing.md", "python")
    (features / "uptime.py").write_text(feature)
    with open(features / "table.py", "a") as table:
        table.write('FEATURES += (("uptime", "entry.uptime"),)\n')
    entry = '{"address": 0, "uptime": true, "type": "uint32"}'
    (tmp_path / "config.json").write_text(f'{{"board": "pico", "input_registers": [{entry}]}}')
    script = "yield 3_200_000\nreturn (yield from master.fetch('010400000002'))"
    assert run_firmware({"board": "pico"}, script, built=tmp_path) == "01040400000003"
