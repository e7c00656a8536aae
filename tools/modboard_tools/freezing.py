"""What manifest.py freezes. It runs within MicroPython's build, on the standard library alone."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from modboard.features.table import FEATURES

from . import resources, selection
from .compiling import compile_all
from .errors import Failure
from .frozen import MODULE, Frozen
from .imports import with_imports
from .mpy import Contents
from .short_names import with_fewer_names
from .trimming import for_the_board

# The rp2 port's linker lets code run into the file system, and the first start then formats it.
# This is what v1.28.0 leaves free below it, less a margin. Other ports' builds fail by themselves.
_ROOM_KB = {
    "RPI_PICO": 300,
    "RPI_PICO_W": 335,
    "RPI_PICO2": 500,  # of 1,024 kB for the image, and for the next, of 1,536 kB
    "RPI_PICO2_W": 450,
    "W5500_EVB_PICO": 105,
    "W5100S_EVB_PICO": 100,
}
_UNKNOWN_RP2_ROOM_KB = 100
# Where room is short these go in first, in this order: a slave, then a gateway with its page.
_FIRST = (
    *("serial", "servers", "outputs", "inputs", "values", "failsafe", "watchdog"),
    *("network", "master", "web"),
)
_RARER_ROLES = ("UdpServer", "UdpClient", "TcpClient", "AccessList")
_STUB = b"from modboard.frozen import load\nload(__name__)\n"
_STUB_BYTES = 90  # with its share of the order of loading; and its path, twice


def write_frozen(
    folder: Path,
    *,
    port: str = "",
    image: str = "",
    without: Sequence[str] = (),
    room_kb: int | None = None,
    mpy_cross: str | None = None,
) -> Frozen:
    """Fill a folder with the modules to freeze. `image` is MicroPython's name for the board."""
    frozen = plan_freezing(port, image, without, room_kb, mpy_cross)
    sources = selection.sources()
    texts = {
        name: with_fewer_names(name, for_the_board(name, sources[name].read_bytes()))
        for name in frozen.held
    }
    for name, value in (("STAMP", frozen.stamp()), ("ORDER", frozen.load_order())):
        blank, filled = f'{name} = ""', f"{name} = {value!r}"
        texts[MODULE] = texts[MODULE].replace(blank.encode(), filled.encode())
    texts |= {name.replace("/__init__.py", ".py"): _STUB for name in frozen.stubs()}
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return frozen


def plan_freezing(
    port: str,
    image: str,
    without: Sequence[str] = (),
    room_kb: int | None = None,
    mpy_cross: str | None = None,
) -> Frozen:
    names = [name for name, _ in FEATURES]
    if isinstance(without, str) or not set(without) <= set(names):
        raise Failure(f"`without` takes a list of these: {', '.join(sorted(names))}")
    boards = [resources.read_board(name) or {} for name in resources.board_names()]
    networks = [board.get("networks") for board in boards if board["image"] == image] or [True]
    everything = selection.sources()
    usable = selection.usable(everything, {"port": port, "networks": any(networks)})
    kept = selection.without_features(usable, without) | {MODULE: everything[MODULE]}
    code = {name: path for name, path in kept.items() if name.endswith(".py")}
    if room_kb is None and port == "rp2":
        room_kb = _ROOM_KB.get(image, _UNKNOWN_RP2_ROOM_KB)
    held = set(code) if room_kb is None else _what_fits(code, room_kb * 1024, mpy_cross)
    return _split(code, held)


def _what_fits(code: dict[str, Path], room: int, mpy_cross: str | None) -> set[str]:
    compiled = (Contents.of(data) for _, data in compile_all(code, "armv6m", mpy_cross))
    contents = dict(zip(code, compiled, strict=True))

    def size(held: set[str]) -> int:
        stubs = sum(_STUB_BYTES + 2 * len(name) for name in _split(code, held).stubs())
        return stubs + image_bytes({name: contents[name] for name in held})

    if size(set(code)) <= room:
        return set(code)
    groups = _by_worth(code)
    held = next(groups)
    if size(held) > room:
        raise Failure(
            f"modboard needs at least {-(-size(held) // 1024)} kB of the image, and has room for"
            f" {room // 1024} kB; make the image's file system smaller, and say so with `room_kb`"
        )
    for group in groups:
        if size(held | group) <= room:
            held |= group
    return held


def _by_worth(code: dict[str, Path]) -> Iterator[set[str]]:
    """Groups of files, by the RAM that freezing them is likely to save. The first is a must."""
    # A stub cannot be in `modbus` itself, whose `__getattr__` it would need.
    packages = [name for name in code if name.startswith("modbus/") and "/__init__" in name]
    yield {MODULE, *packages} | selection.loaded(code, [])
    # What a gateway with its page always loads, before what waits for a visitor or another key.
    stages = [(feature, _RARER_ROLES, False) for feature in _FIRST]
    for feature, unused, lazily in stages + [(name, (), True) for name, _ in FEATURES]:
        # One at a time, so that what does not fit of a feature keeps out no more than itself.
        for name in sorted(selection.loaded(code, [feature], unused, lazily)):
            yield with_imports([name], code, in_functions=False, unused=selection.ROLES)
    for name in code:
        yield with_imports([name], code, in_functions=False, unused=selection.ROLES)


def _split(code: Iterable[str], held: set[str]) -> Frozen:
    return Frozen(frozenset(held), frozenset(code) - held)


def image_bytes(modules: dict[str, Contents]) -> int:
    """Fitted to rp2 images. It takes every name for new, so it errs on the large side."""
    names = {name for contents in modules.values() for name in contents.names}
    return sum(len(name) + 8 for name in names) + sum(
        24
        + 2 * (len(path) + contents.name_count)
        + sum(size + 20 for size in contents.constants)
        + sum(size + 8 for size in contents.functions)
        for path, contents in modules.items()
    )
