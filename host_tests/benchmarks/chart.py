"""Draws docs/turnaround.svg from the first table of docs/performance.md, or of the file named."""

import re
import sys
from pathlib import Path

_DOCS = Path(__file__).parents[2] / "docs"
_FLOORS_MS = {"115200": 1.75, "19200": 2.005}
_REQUESTS = ("read 1", "read 125", "write 123")
_SERIES = (("modboard", "#0b7a66"), ("micropython-modbus", "#a3adb8"))
_LEFT, _PIXELS_PER_MS, _BAR = 150, 20, 13


def main() -> None:
    page = Path(sys.argv[1] if sys.argv[1:] else _DOCS / "performance.md").read_text()
    shapes, y = [], 44
    for baud, floor in _FLOORS_MS.items():
        (row,) = [line for line in page.splitlines() if f"| Turnaround at {baud}" in line]
        columns = [re.findall(r"[\d.]+", cell) for cell in row.split("|")[2:4]]
        top = y
        for request, *figures in zip(_REQUESTS, *columns, strict=True):
            shapes.append(f'<text x="8" y="{y + 17}">{baud} baud, {request}</text>')
            for figure, (_, colour) in zip(figures, _SERIES, strict=True):
                width = round(float(figure) * _PIXELS_PER_MS)
                shapes.append(_bar(_LEFT, y, width, colour, figure))
                y += _BAR + 1
            y += 8
        x = _LEFT + floor * _PIXELS_PER_MS
        shapes.append(f'<path d="M{x:.0f} {top - 4}V{y - 4}" stroke="#000" stroke-dasharray="3"/>')
        y += 10
    shapes.append('<text x="8" y="24">Turnaround in ms; dashes mark t3.5</text>')
    for index, (name, colour) in enumerate(_SERIES):
        shapes.append(_bar(380 + 100 * index, 13, _BAR, colour, name))
    (_DOCS / "turnaround.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 {y}" width="700"'
        ' font-family="sans-serif" font-size="11">\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(shapes) + "\n</svg>\n"
    )


def _bar(x: int, y: int, width: int, colour: str, label: str) -> str:
    return (
        f'<rect x="{x}" y="{y}" width="{width}" height="{_BAR}" fill="{colour}"/>'
        f'<text x="{x + width + 5}" y="{y + 11}">{label}</text>'
    )


if __name__ == "__main__":
    main()
