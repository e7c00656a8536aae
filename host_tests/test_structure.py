"""The rules of docs/developing.md, which keep `lib` and `firmware` easy to change."""

import ast
import re
from graphlib import TopologicalSorter

from harness import ROOT
from modboard.features.table import FEATURES
from modboard_tools.imports import files_of, imports_of, with_imports
from modboard_tools.short_names import with_fewer_names

SOURCES = {
    path.relative_to(ROOT / base).as_posix(): path
    for base in ("lib", "firmware")
    for path in sorted((ROOT / base).rglob("*.py"))
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in SOURCES.items()}
LAYERS = ("core", "model", "framing", "server", "client", "master")


def imported_by(name):
    """Without the packages that it is in, which are loaded before it whatever it imports."""
    return {
        file
        for each in imports_of(name, SOURCES)
        for file in files_of(each.module, SOURCES)
        if not name.startswith(file.removesuffix("__init__.py"))
    }


def test_no_import_circle_at_run_time():
    order = TopologicalSorter({name: imported_by(name) for name in SOURCES}).static_order()
    assert set(order) == set(SOURCES)


def test_imports_point_one_way():
    def layer(name):
        package, folder, *_ = [*name.split("/"), ""]
        return (LAYERS.index(folder) if folder in LAYERS else -1) if package == "modbus" else 9

    pairs = [(name, file) for name in SOURCES for file in imported_by(name)]
    assert not [(name, file) for name, file in pairs if layer(file) > layer(name)]


def test_every_feature_is_in_the_table_and_loads_no_checker_to_run():
    found = {name.split("/")[2].removesuffix(".py") for name in SOURCES if "/features/" in name}
    assert found - {"__init__", "table"} == {name for name, _ in FEATURES}
    for name, _ in FEATURES:
        running = {f"modboard/features/{name}{end}" for end in (".py", "/running.py")}
        loaded = with_imports(running & set(SOURCES), SOURCES, in_functions=False)
        assert not [file for file in loaded if re.search("/config/|/startup/|checks", file)], name


def test_few_imports_hide_in_functions():
    hidden = [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for node in {
            node
            for function in ast.walk(tree)
            if isinstance(function, (ast.FunctionDef, ast.AsyncFunctionDef))
            for node in ast.walk(function)
            if isinstance(node, (ast.Import, ast.ImportFrom))
        }
    ]
    assert len(hidden) <= 30, hidden


def foreign_private_names(tree):
    own, used = set(), []
    for node in ast.walk(tree):
        if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute):
            if isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") == "self":
                own.add(node.attr)
            used.append((node.attr, node.lineno))
        elif isinstance(node, ast.ImportFrom):
            used += [(alias.name, node.lineno) for alias in node.names]
    return [
        (name, line)
        for name, line in used
        if name.startswith("_") and not name.startswith("__") and name not in own
    ]


def test_an_underscore_name_stays_in_its_file():
    """What is left are the names within MicroPython's own asyncio."""
    found = [
        f"{file}:{line} {name}"
        for file, tree in TREES.items()
        for name, line in foreign_private_names(tree)
    ]
    assert len(found) <= 20, "\n".join(found)


def texts_and_names(tree):
    nodes = list(ast.walk(tree))
    documents = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and id(n) not in documents]
    return texts, {getattr(node, "attr", getattr(node, "id", "")) for node in nodes}


def test_a_build_renames_without_touching_a_text_or_merging_two_names():
    before, after = set(), set()
    for name, path in SOURCES.items():
        texts, names = texts_and_names(TREES[name])
        new_texts, new_names = texts_and_names(ast.parse(with_fewer_names(name, path.read_bytes())))
        assert new_texts == texts and len(new_names) == len(names), name
        before |= names
        after |= new_names
    assert len(after) < len(before) - 300
