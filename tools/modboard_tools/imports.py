"""What the library's and the firmware's files import, read from their source."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class Import:
    path: str  # of the imported file, under `lib`
    in_function: bool


def imports_of(name: str, sources: Mapping[str, Path]) -> list[Import]:
    """Those of our own files that one imports when it runs, their packages included."""
    package = name.split("/")[:-1]
    found = []
    for node, in_function in _statements(sources[name]):
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        else:
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            modules = [[*base, alias.name] for alias in node.names]
        for module in modules:
            found += [Import(path, in_function) for path in files_of(module, sources)]
    return [each for each in dict.fromkeys(found) if each.path != name]


def files_of(module: list[str], sources: Mapping[str, Path]) -> Iterator[str]:
    """What importing a dotted name loads. Its last parts may be names within a file."""
    for count in range(1, len(module) + 1):
        stem = "/".join(module[:count])
        yield from (path for path in (stem + ".py", stem + "/__init__.py") if path in sources)


def with_imports(names: Iterable[str], sources: Mapping[str, Path]) -> set[str]:
    """The files and all that they can import, on their rarest error paths too."""
    reached, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += files_of(name.removesuffix(".py").split("/"), sources)
            if name.endswith(".py"):
                waiting += [each.path for each in imports_of(name, sources)]
    return reached


@cache
def _statements(path: Path) -> list[tuple[ast.Import | ast.ImportFrom, bool]]:
    return list(_walk(ast.parse(path.read_text(encoding="utf-8")), False))


def _walk(node: ast.AST, in_function: bool) -> Iterator[tuple[ast.Import | ast.ImportFrom, bool]]:
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        yield node, in_function
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "False"):  # for mypy only
        inside = in_function or isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef))
        for child in ast.iter_child_nodes(node):
            yield from _walk(child, inside)
