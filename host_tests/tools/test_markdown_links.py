"""Every relative link and anchor in the Markdown files leads somewhere."""

import re
from pathlib import Path
from urllib.parse import unquote

import pytest

from harness import ROOT

PATTERNS = ("*.md", "[!.]*/*.md", "docs/*/*.md", "examples/*/*.md", "host_tests/**/*.md")
PAGES = sorted({path for pattern in PATTERNS for path in ROOT.glob(pattern)})


def prose(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_links(page: Path) -> list[str]:
    text = re.sub(r"`[^`]*`", "", prose(page))
    dead = []
    for link in re.findall(r'(?:\]\(|src="|href=")([^)"\s]+)', text):
        if re.match(r"\w+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dead.append(link)
    return dead


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    assert dead_links(page) == []


def test_dead_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `app.py` file\n```sh\n# comment\n```\n"
        '[`a`](#the-apppy-file) [b](page.md#comment) [c](gone.md) <img src="gone.png"> `[d](code)`'
    )
    assert dead_links(page) == ["page.md#comment", "gone.md", "gone.png"]
