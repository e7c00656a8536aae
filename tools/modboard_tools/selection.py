"""Which of the firmware's files a board gets. That follows from the features and their imports."""

import fnmatch
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import modbus
from modboard.config.choosing import features_for
from modboard.features.table import FEATURES
from modbus.model.model import TABLES

from . import resources
from .imports import files_of, imports_of, with_imports

Sources = Mapping[str, Path]

_PORTS = ("rp2", "esp32", "stm32")
_PC_ONLY = ("modbus/core/types.py", "modbus/core/cpython*", "modbus/core/unix_poller.py")
_LOADERS = ("modboard/packed.py", "modboard/frozen.py")  # each for its own form of build
_CHECKER = ("modboard/config/*", "modboard/features/table.py", "modboard/features/*/checks.py")
_PLAIN_LOOPS = "modbus/core/loops_plain.py"  # every board that we build for runs the viper twin
_FOR_AN_APP = ("modbus/model/*", "modbus/server/serial.py")
_VISITED = ("modboard/features/web/", "modboard/features/update/")
_RUNNING = (".py", "/running.py")
_NETWORK_MODULES = {"socket", "network"}
_KINDS = {"rtu": "Serial", "ascii": "Serial", "tcp": "Tcp", "rtu-over-tcp": "Tcp", "udp": "Udp"}
# The exports of `modbus` that the servers and the master choose among.
ROLES = frozenset(
    [kind + role for kind in ("Serial", "Tcp", "Udp") for role in ("Server", "Client")]
    + ["PollTable", "Gateway", "AccessList"]
)


def sources() -> dict[str, Path]:
    """Every file of the library and the firmware, by its path under `lib`."""
    return {
        path.relative_to(package.parent).as_posix(): path
        for package in (resources.LIBRARY, resources.FIRMWARE)
        for path in sorted(package.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }


def for_port(sources: Sources, port: str) -> dict[str, Path]:
    """A port that we do not know keeps all of ours."""
    foreign = [f"modboard/ports/{other}/*" for other in _PORTS if port in _PORTS and other != port]
    lwip = ["modbus/core/lwip*"] if port == "esp32" else []  # it has ESP-IDF's sockets
    return _without(sources, [*_PC_ONLY, *_LOADERS, *foreign, *lwip])


def usable(sources: Sources, board: dict[str, Any]) -> dict[str, Path]:
    """All that a board could use, so that its config.json can be edited in place."""
    kept = for_port(sources, board["port"])
    return kept if board.get("networks") else _without_network(kept)


def needed(
    sources: Sources,
    features: Iterable[str],
    *,
    checker: bool,
    has_app: bool,
    unused: Container[str] = (),
) -> dict[str, Path]:
    """What these features can import, on their error paths too; and what an app is promised."""
    features = [name for name in features if name != "app" or has_app]
    sources = sources if checker else _without_checker(sources)
    if "network" not in features:
        sources = _without_network(sources)
    roots = ["modboard/__init__.py", "modboard/ports/*/*"]
    roots += [pattern for name in features for pattern in _files_of(name)]
    roots += _FOR_AN_APP if has_app else []
    roots += ["modbus/client/blocking.py"] if has_app and "master" in features else []
    reached = with_imports(_matching(sources, roots), sources, unused=() if has_app else unused)
    return {name: sources[name] for name in sorted(reached) if name != _PLAIN_LOOPS}


def declaring(sources: Sources, config: dict[str, Any]) -> dict[str, Path]:
    """What the checker loads to know every key, such as a `"persist": false` that asks nothing."""
    words = set(config)
    for table in TABLES:
        keys = {key for entry in filter(None, config.get(table) or ()) for key in entry}
        words |= {f"{prefix}.{key}" for key in keys for prefix in ("entry", table)}
    ends = (".py", "/checks.py")
    roots = [f"modboard/features/{name}{end}" for name in features_for(words) for end in ends]
    reached = with_imports(_matching(sources, roots), sources, in_functions=False)
    return {name: sources[name] for name in sorted(reached) if name != _PLAIN_LOOPS}


def checking(sources: Sources, config: dict[str, Any]) -> set[str]:
    """What a board loads to check this configuration."""
    checker = _matching(sources, ["modboard/config/*"])
    reached = with_imports(checker, sources, in_functions=False) - {_PLAIN_LOOPS}
    return reached | set(declaring(sources, config))


def loaded(
    sources: Sources, features: Collection[str], unused: Container[str] = (), lazily: bool = True
) -> set[str]:
    """What a board loads to start these features and run them, when its file is checked already.

    Without `lazily`, not what waits for a visitor, such as the page's editor.
    """
    sources = _without(sources, [*_CHECKER, _PLAIN_LOOPS])
    roots = ["modboard/__init__.py", "modboard/startup/sequence.py", "modboard/ports/*/__init__.py"]
    roots += [f"modboard/features/{name}{end}" for name in features for end in _RUNNING]
    waiting, reached = _matching(sources, roots), set[str]()
    while waiting:
        reached |= with_imports(waiting, sources, in_functions=False)
        later = [file for name in reached for file in _loads_later(name, sources, unused, lazily)]
        waiting = set(later) - reached
    # Only an app is given a client's calls.
    return (
        reached if "app" in features else reached - _matching(sources, ["modbus/client/*client.py"])
    )


def _loads_later(
    name: str, sources: Sources, unused: Container[str], lazily: bool
) -> Iterator[str]:
    """What a feature imports late, it does use. The library's late imports are for rare cases."""
    if name.startswith("modboard/features/"):
        for each in imports_of(name, sources) if lazily or not name.startswith(_VISITED) else ():
            if each.export not in unused:
                yield from files_of(each.module, sources)
    if ".peripherals()" in sources[name].read_text(encoding="utf-8"):
        yield from _matching(sources, ["modboard/ports/*/peripherals.py"])


def lacking(sources: Sources, have: Collection[str], used: Container[str]) -> list[str]:
    """The words of the table of features that a board cannot act on with these files alone."""

    def is_whole(names: Iterable[str]) -> bool:
        reached = with_imports(names, sources, unused=ROLES) - {_PLAIN_LOOPS}
        return all(name in have for name in reached)

    words = {
        word
        for feature, own in FEATURES
        if feature not in used and not is_whole(_matching(sources, _files_of(feature)))
        for word in own.split()
    }
    roles = {"polls": "PollTable", "routes": "Gateway"}
    for transport, kind in _KINDS.items():
        roles |= {f"servers.{transport}": kind + "Server", f"clients.{transport}": kind + "Client"}
    for word, role in roles.items():
        if not all(name in have for name in files_of(getattr(modbus, role).__module__, sources)):
            words.add(word)
    return sorted(words)


def unused_roles(config: dict[str, Any]) -> frozenset[str]:
    servers, clients = config["servers"], config.get("clients", {}).values()
    used = {_KINDS[server["transport"]] + "Server" for server in servers}
    used |= {_KINDS[client["transport"]] + "Client" for client in clients}
    used |= {"PollTable"} if config.get("polls") else set()
    used |= {"Gateway"} if config.get("routes") else set()
    guarded = [*servers, *(part for part in config.values() if isinstance(part, dict))]
    if any(key in part for part in guarded for key in ("allow", "deny", "writers")):
        used.add("AccessList")
    return ROLES - used


def without_features(sources: Sources, features: Collection[str]) -> dict[str, Path]:
    """Less those features, and whatever only they import."""
    if "network" in features:
        sources = _without_network(sources)
    theirs = _matching(sources, [pattern for name in features for pattern in _files_of(name)])
    others = [name for name, _ in FEATURES if name not in features]
    roots = ["modboard/__init__.py", "modboard/ports/*", "modbus/model/*"]
    roots += [pattern for name in others for pattern in _files_of(name)]
    gone = with_imports(theirs, sources) - with_imports(_matching(sources, roots), sources)
    # What imports a file that has gone could not load.
    return {
        name: path
        for name, path in sources.items()
        if gone.isdisjoint(with_imports([name], sources, in_functions=False))
    }


def _files_of(feature: str) -> list[str]:
    return [f"modboard/features/{feature}.py", f"modboard/features/{feature}/*"]


def _matching(sources: Sources, patterns: Iterable[str]) -> set[str]:
    return {name for pattern in patterns for name in fnmatch.filter(sources, pattern)}


def _without(sources: Sources, patterns: Iterable[str]) -> dict[str, Path]:
    gone = _matching(sources, patterns)
    return {name: path for name, path in sources.items() if name not in gone}


def _without_checker(sources: Sources) -> dict[str, Path]:
    """And without the modules that only it imports."""
    kept = _without(sources, _CHECKER)
    roots = ["modboard/__init__.py", "modboard/features/*/running.py", "modbus/*"]
    running = _matching(kept, roots) | {f"modboard/features/{name}.py" for name, _ in FEATURES}
    theirs = with_imports(_matching(sources, _CHECKER), sources)
    theirs -= with_imports(running & set(kept), kept)
    return {name: path for name, path in kept.items() if name not in theirs}


def _without_network(sources: Sources) -> dict[str, Path]:
    """Without what cannot even load there. A feature's checks stay, to say that it has none."""
    useless = {name for name in sources if _loads_network(name, sources)}
    for feature, _ in FEATURES:
        if f"modboard/features/{feature}/running.py" in useless:
            own = _matching(sources, _files_of(feature))
            useless |= {name for name in own if not name.endswith(("/checks.py", "/__init__.py"))}
    return {name: path for name, path in sources.items() if name not in useless}


def _loads_network(name: str, sources: Sources) -> bool:
    """A port imports only what all of its images have, with a network or without."""
    return not name.startswith("modboard/ports/") and any(
        not each.in_function and each.module in _NETWORK_MODULES
        for file in with_imports([name], sources, in_functions=False)
        for each in imports_of(file, sources)
    )
