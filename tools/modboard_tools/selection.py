"""Which of the firmware's files a board gets. That follows from the features and their imports."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from modboard.features.table import FEATURES

from .imports import imports_of, with_imports

Sources = Mapping[str, Path]

_PORTS = ("rp2", "esp32", "stm32")
_PC_ONLY = ("modbus/core/types.py", "modbus/core/cpython*", "modbus/core/unix_poller.py")
_CHECKER = ("modboard/config/*", "modboard/features/table.py", "modboard/features/*/checks.py")
_NETWORK_MODULES = {"socket", "network"}


def usable(sources: Sources, board: dict[str, Any]) -> dict[str, Path]:
    """All that a board could use, so that its config.json can be edited in place."""
    foreign = [f"modboard/ports/{other}/*" for other in _PORTS if other != board["port"]]
    kept = _without(sources, [*_PC_ONLY, *foreign])
    return kept if board.get("networks") else _without_network(kept)


def needed(
    sources: Sources, features: Iterable[str], *, checker: bool, has_app: bool
) -> dict[str, Path]:
    """What these features can import, on their error paths too. An app may use any library file."""
    features = [name for name in features if name != "app" or has_app]
    sources = sources if checker else _without(sources, _CHECKER)
    if "network" not in features:
        sources = _without_network(sources)
    roots = ["modboard/__init__.py", "modboard/ports/*/*"]
    roots += [pattern for name in features for pattern in _files_of(name)]
    roots += ["modbus/model/*"] if has_app else []
    reached = with_imports(set(sources) - set(_without(sources, roots)), sources)
    # Every board that is built for has an emitter for the viper twin.
    return {name: sources[name] for name in sorted(reached) if "loops_plain" not in name}


def _files_of(feature: str) -> list[str]:
    return [f"modboard/features/{feature}.py", f"modboard/features/{feature}/*"]


def _without(sources: Sources, patterns: Iterable[str]) -> dict[str, Path]:
    return {
        name: path
        for name, path in sources.items()
        if not any(fnmatch(name, pattern) for pattern in patterns)
    }


def _without_network(sources: Sources) -> dict[str, Path]:
    """Without what cannot even load there. A feature's checks stay, to say that it has none."""
    useless = {name for name in sources if _loads_network(name, sources)}
    for feature, _ in FEATURES:
        if f"modboard/features/{feature}/running.py" in useless:
            own = set(sources) - set(_without(sources, _files_of(feature)))
            useless |= {name for name in own if not name.endswith(("/checks.py", "/__init__.py"))}
    return {name: path for name, path in sources.items() if name not in useless}


def _loads_network(name: str, sources: Sources) -> bool:
    return any(
        not each.in_function and each.module in _NETWORK_MODULES
        for file in with_imports([name], sources, in_functions=False)
        for each in imports_of(file, sources)
    )
