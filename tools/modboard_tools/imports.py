"""What the library's and the firmware's files import, read from their source."""

import ast
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import modbus


@dataclass(frozen=True)
class Import:
    module: str  # dotted, and absolute; its last part may be a name within the module
    in_function: bool
    export: str = ""  # for `modbus.TcpServer` and the like, which load on first use


def imports_of(name: str, sources: Mapping[str, Path]) -> list[Import]:
    """What a file imports when it runs. `name` is its path under `lib`."""
    return _read(name, sources[name]) if name.endswith(".py") else []


def files_of(module: str, sources: Mapping[str, Path]) -> Iterator[str]:
    """Those of our files that importing a dotted name loads, its packages first."""
    parts = module.split(".")
    for count in range(1, len(parts) + 1):
        stem = "/".join(parts[:count])
        yield from (path for path in (stem + ".py", stem + "/__init__.py") if path in sources)


def with_imports(
    names: Iterable[str],
    sources: Mapping[str, Path],
    in_functions: bool = True,
    unused: Container[str] = (),
) -> set[str]:
    """The files and all that they can import; or without `in_functions`, all that they load.

    `unused` are exports of `modbus` that nothing will ask for.
    """
    reached, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += files_of(name.rpartition("/")[0].replace("/", "."), sources)
            for each in imports_of(name, sources):
                if (in_functions or not each.in_function) and each.export not in unused:
                    waiting += files_of(each.module, sources)
    return reached


@cache
def _read(name: str, path: Path) -> list[Import]:
    # The library loads some parts for a program that calls for them. A feature imports them itself.
    text = re.sub(r"from .*# only for programs", "pass", path.read_text(encoding="utf-8"))
    tree = ast.parse(text)
    return list(dict.fromkeys(_walk(tree, name.split("/")[:-1], False)))


def _walk(node: ast.AST, package: list[str], in_function: bool) -> Iterator[Import]:
    match node:
        case ast.Import(names=names):
            yield from (Import(alias.name, in_function) for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            base = package[: len(package) + 1 - level] if level else []
            base += [module] if module else []
            yield from (Import(".".join([*base, alias.name]), in_function) for alias in names)
        case ast.Attribute(value=ast.Name(id="modbus"), attr=export) if export[0].isupper():
            yield Import(getattr(modbus, export).__module__, in_function, export)
        case ast.If(test=ast.Constant(value=False)):
            pass  # for the type checker
        case ast.Name() | ast.Constant():
            pass  # most nodes are these, and hold nothing
        case _:
            inside = in_function or isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef))
            for child in ast.iter_child_nodes(node):
                yield from _walk(child, package, inside)
