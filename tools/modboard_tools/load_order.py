"""The order in which a running board loads the page's later parts: see `web/loading.py`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from modboard.features.table import FEATURES
from modboard.features.web.loading import ORDER

from .compiling import module_name
from .imports import files_of, imports_of, with_imports

_ALWAYS_THERE = ("modboard/device.py", "modbus/model/model.py", "modboard/features/web/running.py")
_PAGE = "modboard.features.web."


def order_file(sources: Mapping[str, Path]) -> dict[str, bytes]:
    """Each line leaves out what is certain to be loaded by then, and a lone module needs none."""
    loaded = with_imports(_ALWAYS_THERE, sources, in_functions=False)
    lines = []

    def add(module: str) -> list[str]:
        seen = set(loaded)
        files = [each for file in files_of(module, sources) for each in _after(file, sources, seen)]
        files = [file for file in files if file != "modboard/features/__init__.py"]
        if len(files) > 1:
            lines.append(" ".join([module + ":", *map(module_name, files)]))
        return files

    add(_PAGE + "health")
    for module in (_PAGE + "actions", _PAGE + "editor", "modboard.config.checker"):
        loaded.update(add(module))
    for feature, _ in FEATURES:
        add(f"modboard.features.{feature}.checks")
    return {ORDER: "\n".join(["", *lines, ""]).encode()}


def _after(name: str, sources: Mapping[str, Path], seen: set[str]) -> Iterator[str]:
    """What a file imports, and then the file."""
    if name not in seen:
        seen.add(name)
        for each in imports_of(name, sources):
            for file in files_of(each.module, sources) if not each.in_function else ():
                yield from _after(file, sources, seen)
        yield name
