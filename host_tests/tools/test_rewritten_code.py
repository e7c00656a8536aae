"""A build cuts functions and shortens names. What is left must still find all that it uses."""

import ast
import builtins
import re
import symtable

import pytest

from modboard_tools.imports import files_of
from modboard_tools.selection import sources
from modboard_tools.short_names import with_fewer_names
from modboard_tools.trimming import for_the_board

SOURCES = {name: path for name, path in sources().items() if name.endswith(".py")}
NUMBERED = re.compile(r"_\d+")


@pytest.fixture(scope="module", params=[True, False], ids=["with-checks", "without-checks"])
def built(request):
    return {
        name: with_fewer_names(name, for_the_board(name, path.read_bytes(), request.param)).decode()
        for name, path in SOURCES.items()
    }


def scopes(table):
    yield table
    for child in table.get_children():
        yield from scopes(child)


def defined_in(text):
    symbols = symtable.symtable(text, "module", "exec").get_symbols()
    return {each.get_name() for each in symbols if each.is_assigned() or each.is_imported()}


def undefined_in(text):
    symbols = (
        each
        for scope in scopes(symtable.symtable(text, "module", "exec"))
        for each in scope.get_symbols()
    )
    used = {each.get_name() for each in symbols if each.is_global() and each.is_referenced()}
    return used - defined_in(text) - set(dir(builtins))


def nodes(text, kind):
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, kind)]


def test_no_name_loses_its_definition(built):
    for name, text in built.items():
        assert undefined_in(text) <= undefined_in(SOURCES[name].read_text(encoding="utf-8")), name


def test_what_is_imported_is_still_there(built):
    lost = {
        name: defined_in(path.read_text(encoding="utf-8")) - defined_in(built[name])
        for name, path in SOURCES.items()
    }
    assert any(lost.values())
    for name, text in built.items():
        for node in nodes(text, ast.ImportFrom):
            wanted = {alias.name for alias in node.names}
            assert not any(map(NUMBERED.fullmatch, wanted)), name
            for file in list(files_of(node.module, SOURCES))[-1:]:
                assert not wanted & lost[file], name


def test_no_object_holds_the_numbers_of_two_files(built):
    """So a class with numbered members is a base only in its own file."""
    homes = {}
    for name, text in built.items():
        for node in nodes(text, ast.ClassDef):
            members = r"(?m)(\.|^    (async )?(def )?)_\d+\b"
            if re.search(members, ast.unparse(node)):
                homes.setdefault(node.name, set()).add(name)
    assert homes
    for name, text in built.items():
        imported = {
            alias.asname or alias.name: (node.module, alias.name)
            for node in nodes(text, ast.ImportFrom)
            for alias in node.names
        }
        for base in (base for node in nodes(text, ast.ClassDef) for base in node.bases):
            first, *rest = ast.unparse(base).split(".")
            if first in imported:
                *module, kind = [*imported[first], *rest]
                files = files_of(".".join(module), SOURCES)
                assert homes.get(kind, set()).isdisjoint(files), f"{name}: {kind}"
