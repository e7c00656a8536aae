"""What package.json should hold. Run this file to write it."""

import json
from pathlib import Path

import modbus

ROOT = Path(__file__).parents[2]
PATTERNS = {
    "lib": ["modbus/**/*.py"],
    "firmware": ["modboard/__init__.py", "modboard/ports/**/*.py"],
}


def text():
    urls = [
        json.dumps([path.relative_to(ROOT / base).as_posix(), path.relative_to(ROOT).as_posix()])
        for base, patterns in PATTERNS.items()
        for pattern in patterns
        for path in sorted((ROOT / base).glob(pattern))
        if not path.name.startswith(("cpython", "types"))
    ]
    lines = ",\n    ".join(urls)
    return f'{{\n  "version": "{modbus.__version__}",\n  "urls": [\n    {lines}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(text())
